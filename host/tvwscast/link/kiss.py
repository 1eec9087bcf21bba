"""KISS, which packet-radio modems (TNCs) speak: each frame rides whole in an AX.25 UI packet."""

import re

from ..errors import InputError

NO_CALL = "NOCALL"
_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_DESTINATION = "TVWS"
_UNNUMBERED = b"\x03\xf0"  # A UI packet, with no network layer.
_UNNUMBERED_WITH_POLL = b"\x13\xf0"
_ADDRESS_BYTES = 7
_LONGEST_PACKET = 4096


def air_bits(frame_bytes: int) -> float:
    """What a frame costs with its header, checksum and flag. A tenth more is for stuffed bits and
    for keying the transmitter: KISS has no flow control, so a TNC must never fall behind."""
    return 1.1 * 8 * (frame_bytes + 2 * _ADDRESS_BYTES + len(_UNNUMBERED) + 3)


def _address(call: str, flags: int) -> bytes:
    if not (match := re.fullmatch(r"([A-Z0-9]{1,6})(?:-([0-9]|1[0-5]))?", call.upper())):
        raise InputError(f"{call!r} is not a call sign; write it like AB1CDE or AB1CDE-7")
    letters = bytes(letter << 1 for letter in match[1].ljust(6).encode())
    return letters + bytes([0x60 | int(match[2] or 0) << 1 | flags])


def header(call: str) -> bytes:
    """The start of a packet from this station, marked as a command, with no repeaters."""
    return _address(_DESTINATION, 0x80) + _address(call, 0x01) + _UNNUMBERED


def pack(packet: bytes) -> bytes:
    """For the TNC's first radio."""
    escaped = packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
    return _END + b"\0" + escaped + _END


class Unpacker:
    """Takes a TNC's bytes, cut anywhere, and gives the frames. Others' packets are dropped."""

    def __init__(self) -> None:
        self._unread = b""

    def feed(self, data: bytes) -> bytes:
        *packets, rest = (self._unread + data).split(_END)
        self._unread = rest[:_LONGEST_PACKET]
        return b"".join(map(_frame_in, packets))


def _frame_in(escaped: bytes) -> bytes:
    data = escaped.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    packet = data[1:]
    if packet[:6] != _address(_DESTINATION, 0)[:6] or data[0] & 0x0F:
        return b""
    # Repeaters may follow the two stations. The lowest bit marks the last address.
    ends = range(2 * _ADDRESS_BYTES, len(packet), _ADDRESS_BYTES)
    end = next((end for end in ends if packet[end - 1] & 1), len(packet))
    if not packet.startswith((_UNNUMBERED, _UNNUMBERED_WITH_POLL), end):
        return b""
    # A packet that was cut short must not spoil the next.
    return packet[end + len(_UNNUMBERED) :].rstrip(b"\0") + b"\0"
