"""Code tables fitted to a payload's own numbers, and the range coder that uses them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from tvwscast_bindings import lib

from .._search import lib as search
from .syntax import Symbol, gamma

_ESCAPE: int = lib.TVWS_ESCAPE
_VALUES: int = search.SEARCH_VALUES


@dataclass(frozen=True)
class Table:
    """A value is base + (symbol << shift) + raw bits. The weights sum to 256."""

    base: int = 0
    shift: int = 0
    weights: tuple[int, ...] = (256,)

    def __bytes__(self) -> bytes:
        return bytes([self.shift << 4 | len(self.weights) - 1, self.base, *self.weights[:-1]])


def histograms(streams: Iterable[Iterable[Symbol]]) -> dict[int, Counter[int]]:
    counts: dict[int, Counter[int]] = defaultdict(Counter)
    for (table, value), count in Counter(chain.from_iterable(streams)).items():
        if table >= 0:
            counts[table][value] = count
    return counts


def fit_table(counts: Mapping[int, int]) -> Table:
    """The table that codes these values, and itself, in the fewest bits."""
    if not counts:
        return Table()
    base = min(min(counts), 255)
    values, times = np.array(list(counts)) - base, np.array(list(counts.values()))
    options = []
    for shift in range(min(int(values.max()).bit_length(), 15) + 1):
        high = values >> shift
        used = np.bincount(np.minimum(high, _ESCAPE), times)
        weights = _weights(used)
        escapes = np.where(high >= _ESCAPE, 2 * np.frexp(high - _ESCAPE + 1)[1] - 1, 0)
        bits = used @ np.log2(256 / np.maximum(weights, 1)) + times @ (escapes + shift)
        options.append((bits + 8 * len(weights), shift, tuple(weights.tolist())))
    return Table(base, *min(options)[1:])


def _weights(used: NDArray[np.generic]) -> NDArray[np.int64]:
    counts = used.astype(float)
    weights = np.maximum(counts * (240 / counts.sum()), counts > 0).astype(np.int64)
    for _ in range(256 - weights.sum()):
        weights[np.argmax(counts * np.log1p(1 / np.maximum(weights, 1)))] += 1
    return weights


def range_code(symbols: Iterable[Symbol], tables: Mapping[int, Table]) -> bytes:
    """The decoder's arithmetic in reverse. Bytes that it would take as zeros are left off."""
    digits, span = bytearray(), 1

    def narrow(skip: int, width: int) -> None:
        nonlocal span
        span, at = width, len(digits)
        while skip:  # Add to the low end, carrying as far as it goes.
            at -= 1
            skip, digits[at] = divmod(skip + digits[at], 256)

    def refill() -> None:
        nonlocal span
        while span < 1 << 24:
            digits.append(0)
            span <<= 8

    def raw(negative_count: int, value: int) -> None:
        for bit in range(-negative_count - 1, -1, -1):
            refill()
            half = span >> 1
            narrow(*((half, span - half) if value >> bit & 1 else (0, half)))

    starts = {index: [0, *accumulate(table.weights)] for index, table in tables.items()}
    for index, value in symbols:
        if index < 0:
            raw(index, value)
            continue
        table = tables[index]
        high = value - table.base >> table.shift
        symbol = min(high, _ESCAPE)
        refill()
        unit = span >> 8
        skip = unit * starts[index][symbol]
        last = symbol == len(table.weights) - 1
        narrow(skip, span - skip if last else unit * table.weights[symbol])
        if symbol == _ESCAPE:
            raw(*gamma(high - _ESCAPE))
        raw(-table.shift, value - table.base)
    for dropped in range(min(lib.TVWS_READ_AHEAD_BYTES, len(digits)), 0, -1):
        skip = -int.from_bytes(digits[-dropped:]) % 256**dropped
        if skip < span:
            narrow(skip, 1)
            return bytes(digits[:-dropped])
    return bytes(digits)


class Costs:
    """What each value is likely to cost in bits: its share of those seen so far, smoothed so that
    a search can still try a value that nothing has used."""

    def __init__(self, streams: Iterable[Iterable[Symbol]] = ()) -> None:
        values, seen = np.arange(_VALUES), histograms(streams)
        self.matrix = np.empty((lib.TVWS_TABLES, _VALUES), np.float32)
        for table in range(lib.TVWS_TABLES):
            counts = np.zeros(_VALUES)
            for value, count in seen[table].items():
                counts[min(value, _VALUES - 1)] += count
            scale = (counts @ values + 8) / (counts.sum() + 2)
            prior = 1 / (1 + values / (4 * scale)) ** 5
            if lib.TVWS_T_STEP <= table < lib.TVWS_T_ORDER:
                prior = np.convolve(counts, np.ones(7), "same") + 1.0 * (values < 40)
            blurred = np.convolve(counts, np.ones(5) / 5, "same")
            # Large values are few, and share a table's slots.
            shares = np.where(values < 6, counts, blurred) if table >= lib.TVWS_T_ORDER else counts
            shares = shares + 16 * prior / prior.sum() + 1e-6
            self.matrix[table] = np.log2(shares.sum() / shares)
        self._rows: list[list[float]] = self.matrix.tolist()

    def bits(self, symbols: Iterable[Symbol]) -> float:
        total = 0.0
        for table, value in symbols:
            if table < 0:
                total -= table
            elif value < _VALUES:
                total += self._rows[table][value]
            else:
                total += self._rows[table][-1] + math.log2(value / _VALUES)
        return total
