"""Grids of heights: what their numbers stand for, and the ground between their cells."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats

DEGREE_M = 111_200
FOOT_M = 0.3048
_UNITS_M = {
    "m|met(er|re)s?": 1.0,
    "dm|decimet(er|re)s?": 0.1,
    "cm|centimet(er|re)s?": 0.01,
    r"(u\.?s\.?[ _-]?(survey[ _-]?)?|international[ _])?(ft|foot|feet)([ _-]?\(?us\)?)?": FOOT_M,
}
_NO_LENGTH = r"deg(rees?)?|rad(ians?)?|percent|%"
_LAND_M = (-500, 9000)  # Any other height is a mark for a void, or the sea's floor.
_WINDOW_CELLS = 1 << 23
_BATCH = 1 << 13  # So many places at a time stay in the processor's cache.


class NotHeights(InputError):
    """A raster of something else, such as a mask."""


def units_m(path: Path, names: Iterable[str]) -> list[float]:
    """The sizes of the units that a file and its sidecars name for its heights."""
    sizes = set()
    for name in (name.strip().lower() for name in names):
        known = {m for unit, m in _UNITS_M.items() if re.fullmatch(f"({unit})( .*)?", name)}
        if not known and name not in ("", "none", "unknown"):
            kind = NotHeights if re.fullmatch(_NO_LENGTH, name) else InputError
            raise kind(f"{path}: its values are in {name!r}, not in metres or feet")
        sizes |= known
    return sorted(sizes)


@dataclass(frozen=True)
class Coding:
    """How a stored number stands for a height."""

    scale_m: float
    offset_m: float
    nodata: float | None

    def heights_m(self, stored: Any) -> Floats:
        """NaN for a void."""
        with np.errstate(over="ignore", invalid="ignore"):
            heights: Floats = stored * float(self.scale_m) + self.offset_m
        heights[(heights < _LAND_M[0]) | (heights > _LAND_M[1])] = np.nan
        if self.nodata is not None:
            heights[np.isclose(stored, self.nodata, rtol=1e-6, atol=0)] = np.nan
        return heights


def sample(
    read_m: Callable[[slice, slice], Floats], shape: tuple[int, int], row: Floats, column: Floats
) -> Floats:
    """Heights at fractional rows and columns, NaN next to a void. `read_m` gives a window of the
    grid, so that only what is asked for is read. A place just off the grid is put on its edge."""
    rows, columns = (
        slice(min(max(int(at.min()), 0), size - 1), min(math.floor(max(at.max(), 0)) + 2, size))
        for at, size in zip((row, column), shape, strict=True)
    )
    if (rows.stop - rows.start) * (columns.stop - columns.start) > _WINDOW_CELLS:
        halves = zip(np.array_split(row, 2), np.array_split(column, 2), strict=True)
        return np.concatenate([sample(read_m, shape, *half) for half in halves])
    cells = np.pad(read_m(rows, columns), (0, 1), "edge")
    batches = (slice(at, at + _BATCH) for at in range(0, len(row), _BATCH))
    return np.concatenate(
        [_bilinear(cells, row[at] - rows.start, column[at] - columns.start) for at in batches]
    )


def _bilinear(cells: Floats, row: Floats, column: Floats) -> Floats:
    """The last row and column of `cells` only repeat those before them."""
    height, width = cells.shape
    row, column = row.clip(0, height - 2), column.clip(0, width - 2)
    top, left = np.floor(row), np.floor(column)
    down, across = row - top, column - left
    first, flat = (top * width + left).astype(int), cells.ravel()
    nw, ne, sw, se = (flat[step:].take(first) for step in (0, 1, width, width + 1))
    upper, lower = nw + across * (ne - nw), sw + across * (se - sw)
    heights: Floats = upper + down * (lower - upper)
    return heights
