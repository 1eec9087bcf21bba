/* After the program come 768 KB for the receiver, and 64 KB for the radio's notes. */
MEMORY {
    BOOT (rx) : ORIGIN = 0x10000000, LENGTH = 256
    FLASH (rx) : ORIGIN = 0x10000100, LENGTH = 256K - 256
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 256K
}
SECTIONS {
    .boot2 : { KEEP(*(.boot2)) } > BOOT
}
INCLUDE sections.ld
