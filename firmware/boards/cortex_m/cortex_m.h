/* Between a board's drivers and the code that all Cortex-M boards share. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define NVIC_ENABLE(irq) (REGISTER(0xE000E100 + (irq) / 32 * 4) = 1u << (irq) % 32)
#define NVIC_DISABLE(irq) (REGISTER(0xE000E180 + (irq) / 32 * 4) = 1u << (irq) % 32)

/* The board supplies these. */
extern const unsigned board_uart_irq;
int board_uart_take(void);    /* A byte from the UART, or -1. */
void board_timer_clear(void); /* Acknowledges the interrupt that wakes the clock. */

void cortex_m_interrupt(void);

#endif
