/* NUCLEO-F446RE, on its 16 MHz internal oscillator, at which the flash needs no wait states and no
 * caches. Registers are named as in RM0390. */
#include "cortex_m.h"

#define TIM2(offset) REGISTER(0x40000000 + (offset))
#define USART2(offset) REGISTER(0x40004400 + (offset))
#define GPIOA(offset) REGISTER(0x40020000 + (offset))
#define RCC(offset) REGISTER(0x40023800 + (offset))
#define FLASH(offset) REGISTER(0x40023C00 + (offset))
#define SYSTICK(offset) REGISTER(0xE000E010 + (offset))

enum { AHB1ENR = 0x30, APB1ENR = 0x40, MODER = 0x00, PUPDR = 0x0C, AFRL = 0x20 };
enum { USART_SR = 0x00, DR = 0x04, BRR = 0x08, USART_CR1 = 0x0C };
enum { TIM_CR1 = 0x00, EGR = 0x14, CNT = 0x24, PSC = 0x28, ARR = 0x2C };
enum { KEYR = 0x04, FLASH_SR = 0x0C, FLASH_CR = 0x10, CSR = 0x00, RVR = 0x04, CVR = 0x08 };
enum { ORE = 1 << 3, RXNE = 1 << 5, TXE = 1 << 7 };
enum { RE = 1 << 2, TE = 1 << 3, RXNEIE = 1 << 5, UE = 1 << 13 };
enum { PG = 1, SER = 2, PSIZE_X32 = 2 << 8, STRT = 1 << 16, BSY = 1 << 16, ERRORS = 0x1F2 };
#define LOCK 0x80000000u
#define SECTOR_5 0x08020000u
#define SECTOR_BYTES 0x20000u
#define RAM_PAGE_BYTES 1024u

const unsigned board_uart_irq = 38;
static bool emulated;

void board_init(board_info *info) {
    /* A real controller comes out of reset locked. QEMU has none, and its flash is read-only. */
    FLASH(FLASH_CR) |= LOCK;
    emulated = !(FLASH(FLASH_CR) & LOCK);
    *info = emulated
                ? (board_info){"nucleo_f446re", 0x20002000, 120 * 1024, RAM_PAGE_BYTES, true}
                : (board_info){"nucleo_f446re", SECTOR_5, 3 * SECTOR_BYTES, SECTOR_BYTES, false};

    RCC(AHB1ENR) |= 1;           /* GPIOA */
    RCC(APB1ENR) |= 1 << 17 | 1; /* USART2 and TIM2 */
    (void)RCC(APB1ENR);          /* The clocks take two cycles to arrive. */

    /* PA2 and PA3, alternate function 7, go to the ST-LINK's virtual COM port. */
    GPIOA(AFRL) = (GPIOA(AFRL) & ~0xFF00u) | 0x7700;
    GPIOA(PUPDR) = (GPIOA(PUPDR) & ~0xC0u) | 0x40;
    GPIOA(MODER) = (GPIOA(MODER) & ~0xF0u) | 0xA0;
    USART2(BRR) = 139; /* 16 MHz / 115200 */
    USART2(USART_CR1) = UE | TE | RE | RXNEIE;

    /* TIM2 keeps counting while an erase stalls the processor. QEMU clocks it at 1 GHz. */
    TIM2(PSC) = (emulated ? 1000 : 16) - 1;
    TIM2(ARR) = UINT32_MAX;
    TIM2(EGR) = 1;
    TIM2(TIM_CR1) = 1;
    SYSTICK(RVR) = 0xFFFFFF;
    SYSTICK(CVR) = 0;
    SYSTICK(CSR) = 7;
    NVIC_ENABLE(board_uart_irq);
}

/* Reading the status and then the data also clears an overrun. */
int board_uart_take(void) {
    return USART2(USART_SR) & (RXNE | ORE) ? (int)(USART2(DR) & 255) : -1;
}

void board_send(uint8_t byte) {
    while (!(USART2(USART_SR) & TXE)) {
    }
    USART2(DR) = byte;
}

void board_timer_clear(void) {
    /* SysTick needs no acknowledgement. */
}

uint32_t board_microseconds(void) {
    return TIM2(CNT);
}

/* Words at a time need a supply of 2.7 V or more. The Nucleo's is 3.3 V. */
static void begin(uint32_t operation) {
    FLASH(KEYR) = 0x45670123;
    FLASH(KEYR) = 0xCDEF89AB;
    FLASH(FLASH_SR) = ERRORS;
    FLASH(FLASH_CR) = PSIZE_X32 | operation;
}

static bool finish(void) {
    __asm volatile("dsb" ::: "memory");
    while (FLASH(FLASH_SR) & BSY) {
    }
    FLASH(FLASH_CR) = LOCK;
    return !(FLASH(FLASH_SR) & ERRORS);
}

/* The processor stalls meanwhile, for one to two seconds. */
bool board_erase(uint32_t address) {
    if (emulated) {
        for (uint32_t at = 0; at < RAM_PAGE_BYTES; at += 4) {
            REGISTER(address + at) = UINT32_MAX;
        }
        return true;
    }
    begin(SER | (5 + (address - SECTOR_5) / SECTOR_BYTES) << 3);
    FLASH(FLASH_CR) |= STRT;
    return finish();
}

bool board_program(uint32_t address, uint32_t word) {
    if (emulated) {
        REGISTER(address) &= word;
        return REGISTER(address) == word;
    }
    begin(PG);
    REGISTER(address) = word;
    return finish() && REGISTER(address) == word;
}
