"""Reed-Solomon erasure coding: symbol p is a polynomial's value at the point p of GF(256)."""

import numpy as np
from numpy.typing import NDArray

_POWERS = np.ones(255, np.int64)
for _exponent in range(1, 255):
    _POWERS[_exponent] = _POWERS[_exponent - 1] << 1 ^ (
        0x11D if _POWERS[_exponent - 1] > 127 else 0
    )
_LOGS = np.zeros(256, np.int64)
_LOGS[_POWERS] = np.arange(255)
# _TIMES[n, x] is x times the nth power of 2.
_TIMES = (_POWERS[(np.arange(255)[:, np.newaxis] + _LOGS) % 255] * (np.arange(256) > 0)).astype(
    np.uint8
)


class Stripe:
    """The source symbols are points 0 to k - 1. Any k points give them all back."""

    def __init__(self, source: NDArray[np.uint8]) -> None:
        self._source = source
        self._points = np.arange(len(source))
        self._weights = _LOGS[self._points[:, np.newaxis] ^ self._points].sum(axis=1)

    def __len__(self) -> int:
        return len(self._source)

    def symbol(self, point: int) -> bytes:
        if point < len(self._source):
            return bytes(self._source[point])
        gaps = _LOGS[self._points ^ point]
        factors = (gaps.sum() - gaps - self._weights) % 255
        return bytes(np.bitwise_xor.reduce(_TIMES[factors[:, np.newaxis], self._source]))


def stripes_of(data: bytes, symbol_bytes: int, most_symbols: int) -> list[Stripe]:
    """As few stripes as will do, all of one length, with zeros after the data."""
    symbols = -(-len(data) // symbol_bytes)
    count = -(-symbols // most_symbols)
    padded = data.ljust(count * -(-symbols // count) * symbol_bytes, b"\0")
    return list(map(Stripe, np.frombuffer(padded, np.uint8).reshape(count, -1, symbol_bytes)))
