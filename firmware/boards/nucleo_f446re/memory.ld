/* Sectors 5 to 7 are the receiver's. So is the RAM after the first 8 KB, under emulation. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 128K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 8K
}
INCLUDE sections.ld
