"""Emulated NOR flash."""

from ._native import ffi


class Flash:
    """Flash in RAM. `state` is the `desktop_flash` of desktop.h: counters and power cuts."""

    def __init__(self, contents: bytes, page_bytes: int = 1024, program_bytes: int = 4) -> None:
        self._memory = ffi.new("uint8_t[]", bytes(contents))
        self.state = ffi.new("desktop_flash *")
        self.state.bytes = self._memory
        self.state.size = len(contents)
        self.state.page_bytes = page_bytes
        self.state.program_bytes = program_bytes

    def __bytes__(self) -> bytes:
        return self.read(0, self.state.size)

    def read(self, address: int, size: int) -> bytes:
        return bytes(ffi.buffer(self._memory)[address : address + size])
