/* What the application needs from a board. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name;
    /* Memory-mapped flash for the receiver, programmed in 32-bit words. */
    uint32_t flash_address, flash_bytes, page_bytes;
    bool flash_is_ram; /* Under an emulator that has no flash controller. */
} board_info;

/* Each board's own. The UART runs at 115200 baud, 8N1, with no flow control. */
void board_init(board_info *info);
void board_send(uint8_t byte);
uint32_t board_microseconds(void); /* It wraps. An interrupt comes at least twice a wrap. */
bool board_erase(uint32_t address);
bool board_program(uint32_t address, uint32_t word);

/* The same on any Cortex-M. */
int board_receive(void); /* The next byte; or -1, after sleeping until an interrupt. */
void board_reset(void);
uint32_t board_stack_bytes(void);
uint32_t board_stack_used(void);

#endif
