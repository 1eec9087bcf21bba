"""Receiving a payload on the desktop, with the radio's own C code."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from tvwscast_bindings import Flash, Receiver, lib, status_name

from ..errors import InputError
from ..files import StrPath, read_file, write_file
from ..progress import Progress, silent

DEFAULT_FLASH_BYTES = 3 << 20
_PAGE_BYTES = 1024


def split_at_frames(chunk: bytes) -> Iterator[bytes]:
    """Runs that each end at most one frame."""
    return (match[0] for match in re.finditer(rb"[^\0]*\0|[^\0]+", chunk))


@dataclass(frozen=True)
class Reception:
    """`payload` is None if the source ended first. `refused` is the receiver's last reason for
    turning a manifest or an update down, or "ok"."""

    payload: bytes | None = field(repr=False)
    frames: int
    bad_frames: int
    missing: int
    refused: str


def receive(
    chunks: Iterable[bytes],
    public_keys: Sequence[bytes] | None,
    *,
    spare_key: bytes | None = None,
    stream: int = 0,
    flash: StrPath | None = None,
    flash_bytes: int = DEFAULT_FLASH_BYTES,
    progress: Progress = silent,
) -> Reception:
    """Feed the C receiver until the payload on the air is whole. `flash` names a file that keeps
    the emulated flash between calls. With `public_keys` None, no signature is checked. Once
    `spare_key` has signed a manifest, that flash refuses the other key."""
    memory = Flash(_contents(flash, flash_bytes), _PAGE_BYTES)
    receiver = Receiver(memory, public_keys, stream, spare_key=spare_key)
    refused, most = lib.TVWS_OK, 0
    try:
        for frame in (frame for chunk in chunks for frame in split_at_frames(chunk)):
            refused = receiver.feed(frame) or refused
            state = receiver.progress
            if state.current:
                break
            if most := max(most, state.missing):
                progress("receiving", most - state.missing, most)
    finally:
        if flash is not None:
            write_file(flash, bytes(memory))
    state = receiver.progress
    return Reception(
        receiver.payload(), state.frames, state.bad_frames, state.missing, status_name(refused)
    )


def _contents(path: StrPath | None, size: int) -> bytes:
    if path is None or not os.path.exists(path) or os.path.getsize(path) == 0:
        if size < 3 * _PAGE_BYTES:
            raise InputError(f"the flash needs at least {3 * _PAGE_BYTES} bytes")
        return b"\xff" * (size // _PAGE_BYTES * _PAGE_BYTES)
    contents = read_file(path)
    if len(contents) % _PAGE_BYTES or len(contents) < 3 * _PAGE_BYTES:
        raise InputError(f"{path}: not a flash image, so it is left alone")
    return contents
