/* The second stage of the boot. The ROM copies these 256 bytes from the start of the flash into
 * RAM, checks them, and runs them there. They map the flash into memory and start the program. */
    .syntax unified
    .thumb
    .section .boot2, "ax"

    .equ SSI, 0x18000000
    .equ CTRLR0, 0x00
    .equ CTRLR1, 0x04
    .equ SSIENR, 0x08
    .equ BAUDR, 0x14
    .equ SPI_CTRLR0, 0xF4
    .equ VTOR, 0xE000ED08
    .equ VECTORS, 0x10000100

    .macro store address, value
    ldr r0, =\address
    ldr r1, =\value
    str r1, [r0]
    .endm

    /* Every serial flash takes the plain read command, 03h. The Pico's does so up to 50 MHz. */
    store (SSI + SSIENR), 0
    store (SSI + BAUDR), 6                          /* 21 MHz, once the system runs at 125. */
    store (SSI + CTRLR0), (31 << 16 | 3 << 8)       /* Frames of 32 bits; send, then read. */
    store (SSI + CTRLR1), 0                         /* One frame at a time. */
    store (SSI + SPI_CTRLR0), (0x03 << 24 | 2 << 8 | 6 << 2) /* An 8-bit command, 24-bit address. */
    store (SSI + SSIENR), 1

    store VTOR, VECTORS
    ldm r1!, {r2, r3} /* The stack pointer and the reset handler. */
    msr msp, r2
    bx r3
    .ltorg

    .org 252
    .word 0 /* The build puts the checksum here. */
