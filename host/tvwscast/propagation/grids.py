"""Grids of heights: what their numbers stand for, and the ground between their cells."""

import re
from collections.abc import Iterable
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
_HIGH_MARKS = (9999, 32767, 65535)  # Marks for a void, which a scale may bring below 9,000 m.


class NotHeights(InputError):
    """A raster of something else, such as a mask."""


def units_m(path: Path, names: Iterable[str]) -> list[float]:
    """The sizes of the units that a file and its sidecars name for its heights."""
    sizes = set()
    for name in (name.strip().lower() for name in names):
        known = {
            m for unit, m in _UNITS_M.items() if re.fullmatch(f"({unit})(a?m?sl|[ .(].*)?", name)
        }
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

    def grid_m(self, stored: Any) -> Any:
        """Heights for `bilinear`: NaN for a void, with the last row and column given twice."""
        stored = np.pad(stored, (0, 1), "edge")
        with np.errstate(over="ignore", invalid="ignore"):
            # Single precision holds SRTM's 16 bits exactly, in half the memory.
            heights = stored.astype(np.result_type(stored, np.float32))
            heights *= self.scale_m
            heights += self.offset_m
        heights[(heights < _LAND_M[0]) | (heights > _LAND_M[1])] = np.nan
        if (self.scale_m, self.offset_m) != (1, 0):
            heights[np.isin(stored, _HIGH_MARKS)] = np.nan
        if self.nodata is not None:
            heights[np.isclose(stored, self.nodata, rtol=1e-6, atol=0)] = np.nan
        return heights


def bilinear(grid_m: Any, row: Floats, column: Floats) -> Floats:
    """Heights at fractional rows and columns, all within the grid. NaN next to a void."""
    width = grid_m.shape[1]
    top, left = np.trunc(row), np.trunc(column)
    down, across = row - top, column - left
    first, cells = (top * width + left).astype(int), grid_m.ravel()
    nw, ne, sw, se = (cells[step:].take(first) for step in (0, 1, width, width + 1))
    upper, lower = nw + across * (ne - nw), sw + across * (se - sw)
    heights: Floats = upper + down * (lower - upper)
    return heights
