"""A board at the end of a serial port. docs/harness.md describes the protocol."""

import errno
import random
import struct
import time
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import serial
from tvwscast.errors import InputError
from tvwscast.link.frames import unwrap, wrap
from tvwscast_bindings import Request

PROTOCOL_VERSION = 1
MOST_POSITIONS = 8
_REQUEST, _REPLY = 0xC0, 0xC1
_RESULTS = ("done", "unknown to this firmware", "malformed", "failed")
_WITH_RELEASE = b"\1"
_TRIES = 10
PATIENCE_S = 5.0
_SLOWER = 8  # For erasing, decoding and a signature check, at 16 MHz.

Command = IntEnum("Command", "IDENTIFY SET_TIME STATUS QUERY ERASE COUNTERS RESET SET_KEY")


class BoardError(InputError):
    """The board cannot be talked to."""


class Identity(NamedTuple):
    name: str
    test_build: bool
    flash_is_ram: bool
    stream: int
    flash_bytes: int
    release: str  # Such as "1.2.0". Firmware before that one does not say.


class Status(NamedTuple):
    has_payload: bool
    refusal: int
    sequence: int
    time_s: int
    frames: int
    bad_frames: int
    updates: int
    missing: int


class Counters(NamedTuple):
    queries: int
    last_query_us: int
    longest_query_us: int
    stack_used: int
    stack_bytes: int


def open_port(url: str, baud: int, patience_s: float = PATIENCE_S) -> serial.Serial:
    # RFC 2217 refuses a write timeout; its socket has one of its own.
    write_timeout = None if url.lower().startswith("rfc2217://") else patience_s
    try:
        return serial.serial_for_url(
            url, baud, timeout=0.05, write_timeout=write_timeout, exclusive=True
        )
    except (OSError, ValueError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
            raise BoardError(
                f"{url}: the port is busy; close the program that has it open"
            ) from None
        hint = "; you may need to join the dialout group" if code == errno.EACCES else ""
        raise BoardError(f"{url}: cannot be opened: {error}{hint}") from None


class Board:
    """Opens any pyserial URL and shakes hands. Every command is safe to send again, and is."""

    def __init__(self, url: str, baud: int = 115200, patience_s: float = PATIENCE_S) -> None:
        self._url, self._baud, self._patience_s = url, baud, patience_s
        self._unread, self._tag = b"", random.randrange(256)
        self._heard = 0
        self._port = open_port(url, baud, patience_s)
        try:
            self.identity = self._identify()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._port.close()

    def _identify(self) -> Identity:
        reply = self._ask(Command.IDENTIFY, _WITH_RELEASE)
        if reply[:1] != bytes([PROTOCOL_VERSION]) or len(reply) < 7:
            version = reply[0] if reply else 0
            advice = (
                "update tvwscast" if version > PROTOCOL_VERSION else "flash the current firmware"
            )
            raise BoardError(
                f"{self._url}: the firmware speaks protocol version {version}, and this harness "
                f"version {PROTOCOL_VERSION}; {advice}"
            )
        flags, stream, flash_bytes = struct.unpack_from("<BBI", reply, 1)
        name, _, release = reply[7:].decode(errors="replace").partition("\0")
        return Identity(name, bool(flags & 1), bool(flags & 2), stream, flash_bytes, release)

    def send(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost(error) from None

    def _lost(self, error: OSError) -> BoardError:
        return BoardError(f"{self._url}: the connection was lost; is the cable still in? ({error})")

    def _next_frame(self, until: float) -> bytes | None:
        while b"\0" not in self._unread:
            if time.monotonic() >= until:
                return None
            try:
                data = self._port.read(self._port.in_waiting or 1)
            except OSError as error:
                raise self._lost(error) from None
            self._heard += len(data)
            self._unread = self._unread[-4096:] + data
        frame, _, self._unread = self._unread.partition(b"\0")
        return frame

    def _ask(self, command: Command, arguments: bytes = b"", slow: bool = False) -> bytes:
        self._tag, self._heard = (self._tag + 1) % 256, 0
        patience_s = self._patience_s * (_SLOWER if slow else 1)
        deadline = time.monotonic() + patience_s
        while (now := time.monotonic()) < deadline:
            # The zero in front ends whatever half of a frame the board may be holding.
            self.send(b"\0" + wrap(bytes([_REQUEST, self._tag, command]) + arguments))
            retry = min(now + patience_s / _TRIES, deadline)
            while time.monotonic() < retry and (frame := self._next_frame(retry)) is not None:
                reply = unwrap(frame) or b""
                if reply[:3] == bytes([_REPLY, self._tag, command]) and len(reply) > 3:
                    if reply[3]:
                        result = _RESULTS[min(reply[3], len(_RESULTS) - 1)]
                        raise BoardError(
                            f"{self._url}: the {command.name.lower()} command is {result}"
                        )
                    return reply[4:]
        if self._heard:
            raise BoardError(
                f"{self._url}: {self._heard} bytes came, but no reply; is the baud rate really "
                f"{self._baud} (see --baud), and is this the tvwscast firmware?"
            )
        raise BoardError(
            f"{self._url}: no answer in {patience_s:g} s; check the port, the cable, the baud rate "
            "and that the firmware is flashed"
        )

    def _unpack(self, layout: str, reply: bytes) -> tuple[int, ...]:
        if len(reply) < struct.calcsize(layout):
            raise BoardError(f"{self._url}: a reply is too short; flash the current firmware")
        return struct.unpack_from(layout, reply)

    def set_time(self, time_s: int) -> None:
        self._ask(Command.SET_TIME, struct.pack("<Q", time_s))

    def status(self) -> Status:
        """Comes only when the board has dealt with all that was sent before."""
        has_payload, *rest = self._unpack("<BBQQ4I", self._ask(Command.STATUS, slow=True))
        return Status(bool(has_payload), *rest)

    def query(
        self, request: Request, positions_e7: Sequence[Sequence[int]]
    ) -> list[tuple[int, bytes]]:
        """A status and a channel set for each latitude and longitude, by the board's own clock."""
        distances = (
            request.uncertainty_m,
            request.co_m,
            request.adjacent_m,
            request.protect_adjacent,
        )
        places = b"".join(struct.pack("<ii", *position) for position in positions_e7)
        reply = self._ask(Command.QUERY, struct.pack("<III?", *distances) + places)
        self._unpack(f"{10 * len(positions_e7)}x", reply)
        return [(reply[10 * i], reply[10 * i + 1 : 10 * i + 10]) for i in range(len(positions_e7))]

    def erase(self) -> None:
        self._ask(Command.ERASE, slow=True)

    def counters(self) -> Counters:
        return Counters(*self._unpack("<5I", self._ask(Command.COUNTERS)))

    def reset(self) -> None:
        self._ask(Command.RESET)
        self._identify()

    def set_key(self, public_key: bytes) -> None:
        self._ask(Command.SET_KEY, public_key, slow=True)
