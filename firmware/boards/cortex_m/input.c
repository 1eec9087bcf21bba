/* Bytes from the UART wait here while the application is busy. */
#include "cortex_m.h"

#define RING_BYTES 512u

static volatile uint8_t ring[RING_BYTES];
static volatile uint32_t put, taken;

void cortex_m_interrupt(void) {
    board_timer_clear();
    while (put - taken < RING_BYTES) {
        int byte = board_uart_take();
        if (byte < 0) {
            return;
        }
        ring[put % RING_BYTES] = (uint8_t)byte;
        put++;
    }
    /* Full. Bytes are lost from here on; checksums notice, and the protocol sends them again. */
    NVIC_DISABLE(board_uart_irq);
}

int board_receive(void) {
    /* With interrupts masked, one that comes after the test still ends the sleep. */
    __asm volatile("cpsid i" ::: "memory");
    if (put == taken) {
        NVIC_ENABLE(board_uart_irq);
        __asm volatile("wfi");
    }
    __asm volatile("cpsie i" ::: "memory");
    if (put == taken) {
        return -1;
    }
    int byte = ring[taken % RING_BYTES];
    taken++;
    return byte;
}
