"""What the RP2040's ROM asks of an image: a checksum on the boot code, and UF2 over USB."""

import struct

_FLASH_ADDRESS = 0x10000000
_PAGE_BYTES = 256
_FAMILY_RP2040, _HAS_FAMILY = 0xE48BFF56, 0x2000


def with_checksum(boot_code: bytes) -> bytes:
    """The last four of the 256 bytes become the CRC-32/MPEG-2 of the rest."""
    crc = 0xFFFFFFFF
    for byte in boot_code[:-4]:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0)
    return boot_code[:-4] + struct.pack("<I", crc)


def to_uf2(image: bytes) -> bytes:
    pages = range(0, len(image), _PAGE_BYTES)
    return b"".join(
        struct.pack(
            "<4s7I476sI",
            b"UF2\n",
            0x9E5D5157,
            _HAS_FAMILY,
            _FLASH_ADDRESS + at,
            _PAGE_BYTES,
            number,
            len(pages),
            _FAMILY_RP2040,
            image[at : at + _PAGE_BYTES],
            0x0AB16F30,
        )
        for number, at in enumerate(pages)
    )
