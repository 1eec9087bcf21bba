"""The C receiver, on emulated flash."""

from collections.abc import Sequence
from typing import NamedTuple

from ._native import ffi, lib
from .config import Config
from .decoder import Decoder
from .flash import Flash


class Progress(NamedTuple):
    """A `tvws_progress`."""

    frames: int
    bad_frames: int
    updates: int
    missing: int
    current: bool
    superseded: bool
    key_retired: bool
    changes: int


class Receiver:
    """A radio just after power-on. `pointer` is its `tvws_receiver`. One thread at a time."""

    def __init__(
        self,
        flash: Flash,
        keys: Sequence[bytes] | None,
        stream: int = 0,
        *,
        spare_key: bytes | None = None,
        grace_s: int = 0,
    ) -> None:
        self._config = Config(flash, keys, spare_key)
        self._frame = ffi.new("uint8_t[]", lib.TVWS_MAX_FRAME_BYTES)
        self._link = ffi.new(
            "tvws_receiver_config *",
            {
                "decoder": self._config.pointer,
                "erase": ffi.addressof(lib, "desktop_erase"),
                "program": ffi.addressof(lib, "desktop_program"),
                "size": flash.state.size,
                "page_bytes": flash.state.page_bytes,
                "program_bytes": flash.state.program_bytes,
                "stream": stream,
                "frame": self._frame,
                "frame_bytes": len(self._frame),
                "grace_s": grace_s,
            },
        )
        self.pointer = ffi.new("tvws_receiver *")
        self.status = self._config.call(lib.tvws_receiver_init, self.pointer, self._link)
        # The destructor keeps the receiver's memory for as long as its decoder is in use.
        db = ffi.gc(ffi.addressof(self.pointer, "db"), lambda _, state=self.pointer: None)
        self.decoder = Decoder(self._config, db, self.status)

    def feed(self, data: bytes) -> int:
        return self._config.call(lib.tvws_receiver_feed, self.pointer, data, len(data))

    def erase(self) -> int:
        return self._config.call(lib.tvws_receiver_erase, self.pointer)

    @property
    def progress(self) -> Progress:
        return Progress(*(getattr(self.pointer.progress, field) for field in Progress._fields))

    def payload(self) -> bytes | None:
        """The payload file, once the manifest last heard is in force."""
        if not self.pointer.progress.current:
            return None
        db = self.pointer.db
        spans = zip(db.start, db.end, strict=True)
        sections = (self._config.flash.read(start, end - start) for start, end in spans)
        return bytes(self.pointer.manifest) + b"".join(sections)
