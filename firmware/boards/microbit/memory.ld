/* The flash after the first 40 KB is the receiver's. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 40K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
INCLUDE sections.ld
