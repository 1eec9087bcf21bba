/* What the applications need from a board. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name;
    uint32_t flash_address, flash_bytes, page_bytes; /* Memory-mapped flash for the receiver. */
    bool flash_is_ram;                   /* Under an emulator that has no flash controller. */
    uint32_t notes_address, notes_bytes; /* More flash, for the radio. board_radio_init sets it. */
} board_info;

/* Each board's own. The UART runs at 115200 baud, 8N1, with no flow control. */
void board_init(board_info *info);
void board_send(uint8_t byte);
uint32_t board_microseconds(void); /* It wraps. An interrupt comes at least twice a wrap. */
bool board_erase(uint32_t address);
/* Whole 32-bit words, and never across a multiple of 32 bytes. `data` need not be aligned. */
bool board_program(uint32_t address, const uint8_t *data, size_t size);

/* The same on any Cortex-M. */
int board_receive(void); /* The next byte; or -1, after sleeping until an interrupt. */
void board_reset(void);
uint32_t board_stack_bytes(void);
uint32_t board_stack_used(void);

/* The rest is for the radio alone, and a board without a second UART leaves it out. */

/* After board_init: starts the GNSS UART and the watchdog, with the transmit-enable pin low. From
 * now on the board restarts unless board_transmit_until or board_transmit_stop keeps being called.
 * An interrupt comes at least every BOARD_TICK_MS. */
void board_radio_init(board_info *info, uint32_t gnss_baud);
#define BOARD_TICK_MS 20u

/* The next byte from the GNSS receiver, or -1. A zero stands where bytes were lost. */
int board_gnss_receive(void);

/* It wraps. Not for interrupt handlers. */
uint32_t board_milliseconds(void);

/* The pin is a lease. This raises it, and it falls again before `deadline_ms` and within
 * BOARD_LEASE_MS, whatever the processor is doing by then, unless the lease is renewed. */
void board_transmit_until(uint32_t deadline_ms);
void board_transmit_stop(void);
#define BOARD_LEASE_MS 3000u

#endif
