"""The bytes of the two sections."""

import struct
from collections.abc import Sequence

from tvwscast_bindings import lib

from ..blocks.layout import Layout
from ..coverage.rounding import Coverage
from ..shapes.forms import Shape
from . import entropy, index, syntax


def _coded(streams: Sequence[Sequence[syntax.Symbol]], tables: range) -> tuple[bytes, list[bytes]]:
    """The tables, and each stream with its length in front."""
    counts = entropy.histograms(streams)
    fitted = {table: entropy.fit_table(counts[table]) for table in tables}
    coded = [entropy.entropy_code(stream, fitted) for stream in streams]
    return b"".join(map(bytes, fitted.values())), list(map(with_length, coded))


def with_length(stream: bytes) -> bytes:
    return _varint(len(stream)) + stream


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def _groups(count: int) -> list[slice]:
    size = lib.TVWS_GROUP_BLOCKS
    return [slice(start, start + size) for start in range(0, count, size)]


def _section(head: bytes, groups: Sequence[tuple[bytes, bytes]]) -> bytes:
    """The head, each group's record followed by the offset of its blocks, and the blocks."""
    offset = len(head) + sum(len(record) + 4 for record, _ in groups)
    parts = [head]
    for record, blocks in groups:
        parts.append(record + struct.pack("<I", offset))
        offset += len(blocks)
    return b"".join(parts + [blocks for _, blocks in groups])


def pack_sites(layout: Layout, coverage: Coverage) -> bytes:
    streams = [syntax.site_symbols(block, layout.grid_shift) for block in layout.blocks]
    tables, blocks = _coded(streams, range(lib.TVWS_T_MODE))
    head = len(blocks).to_bytes(3, "little")
    head += struct.pack("<BH", layout.grid_shift, coverage.vertices) + tables + coverage.rings
    return _section(head, [(b"", b"".join(blocks[group])) for group in _groups(len(blocks))])


def pack_shapes(
    layout: Layout,
    shapes: Sequence[Sequence[Shape]],
    coverage: Coverage,
    coarse_shift: int,
    levels_q4: Sequence[int] = (),
) -> bytes:
    pairs = list(zip(layout.blocks, shapes, strict=True))
    streams = [syntax.block_symbols(*pair, coarse_shift) for pair in pairs]
    tables, blocks = _coded(streams, range(lib.TVWS_T_MODE, lib.TVWS_TABLES))
    boxes = [index.union(map(index.box_of, *pair)) for pair in pairs]
    head = coverage.box + bytes([coarse_shift]) + len(levels_q4).to_bytes(3, "little") + tables
    head += b"".join(level.to_bytes(3, "little") for level in levels_q4)
    groups = []
    for group in _groups(len(blocks)):
        record, small = index.pack_boxes(boxes[group])
        groups.append((record, b"".join(a + b for a, b in zip(small, blocks[group], strict=True))))
    return _section(head, groups)
