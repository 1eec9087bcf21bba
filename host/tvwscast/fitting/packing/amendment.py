"""The bytes of an amendment. It borrows the base's code tables wherever they do well enough."""

import math
import struct
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise

from tvwscast_bindings import lib

from ..blocks.layout import Layout
from ..shapes.forms import Shape
from . import entropy, index, pack, syntax
from .entropy import Table

MAX_WITHDRAWALS = 0xFFFF
MAX_WITHDRAWN_NUMBER = 0xFFFFFF

_Sharers = tuple[int, ...]
"""The numbers of the tables for which one table of the amendment's stands."""


def pack_amendment(
    base_sites_bytes: int,
    base_tables: Sequence[Table],
    coarse_shift: int,
    layout: Layout,
    shapes: Sequence[Sequence[Shape]],
    withdrawn: Sequence[int],
) -> bytes:
    pairs = list(zip(layout.blocks, shapes, strict=True))
    streams = [
        (syntax.site_symbols(pair[0], layout.grid_shift), syntax.block_symbols(*pair, coarse_shift))
        for pair in pairs
    ]
    own = _own_tables(entropy.histograms(s for both in streams for s in both), base_tables)
    tables = dict(enumerate(base_tables)) | {n: t for sharers, t in own.items() for n in sharers}
    listed = sum(map(len, own))
    data = struct.pack("<IBBH", base_sites_bytes, layout.grid_shift, listed, len(withdrawn))
    for (first, *rest), table in own.items():
        data += bytes([first]) + bytes(table) + bytes(n | lib.TVWS_SHARED_TABLE for n in rest)
    data += b"".join(number.to_bytes(3, "little") for number in sorted(withdrawn))
    for pair, both in zip(pairs, streams, strict=True):
        data += index.pack_boxes([index.union(map(index.box_of, *pair))])[0]
        coded = [entropy.entropy_code(stream, tables) for stream in both]
        data += b"".join(map(pack.with_length, coded))
    return data


def _own_tables(counts: Mapping[int, Counter[int]], base: Sequence[Table]) -> dict[_Sharers, Table]:
    """Starts with a table for each, and drops or joins them while that saves bits or must."""

    @cache
    def fitted(sharers: _Sharers) -> tuple[float, Table]:
        together = sum((counts[n] for n in sharers), Counter[int]())
        table = entropy.fit_table(together)
        return _bits(table, together) + 8 * (len(bytes(table)) + len(sharers)), table

    def extra_bits(old: tuple[_Sharers, ...]) -> float:
        if len(old) == 1:
            return sum(_bits(base[n], counts[n]) for n in old[0]) - fitted(old[0])[0]
        return fitted(old[0] + old[1])[0] - fitted(old[0])[0] - fitted(old[1])[0]

    by_size = sorted(counts, key=lambda n: (max(counts[n]), n))
    own: list[_Sharers] = [(n,) for n in by_size if extra_bits(((n,),)) > 0]
    while own:
        old = min([*zip(own), *pairwise(own)], key=extra_bits)
        if extra_bits(old) > 0 and len(own) <= lib.TVWS_AMENDMENT_TABLES:
            break
        at = own.index(old[0])
        own[at : at + len(old)] = [sum(old, ())] * (len(old) - 1)
    return {sharers: fitted(sharers)[1] for sharers in own}


def _bits(table: Table, counts: Mapping[int, int]) -> float:
    """Infinite if the table cannot code them all."""
    total = 0.0
    for value, times in counts.items():
        high = value - table.base >> table.shift
        symbol = min(high, lib.TVWS_ESCAPE)
        if not 0 <= symbol < len(table.weights) or not table.weights[symbol]:
            return math.inf
        escape = 2 * (high - symbol + 1).bit_length() - 1 if symbol == lib.TVWS_ESCAPE else 0
        total += times * (math.log2(256 / table.weights[symbol]) + table.shift + escape)
    return total
