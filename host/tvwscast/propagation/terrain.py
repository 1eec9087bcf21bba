"""The height of the ground, from any number of tiles."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import StrPath
from ..model.arrays import Floats
from .tiles import Tile, tiles_in

_HELD = 12  # Tiles in memory. One of SRTM's finest takes 26 MB.


def terrain_files(paths: Iterable[StrPath]) -> list[Path]:
    return [f for p in map(Path, paths) for f in (sorted(p.rglob("*.*")) if p.is_dir() else [p])]


class Terrain:
    """Where tiles overlap the finest answers, and the others fill its voids."""

    def __init__(self, paths: Iterable[StrPath]) -> None:
        self.tiles: list[Tile] = []
        for path in paths:
            if not (found := tiles_in(Path(path))):
                raise InputError(f"{path}: holds no .hgt, .hgt.zip or .tif file")
            self.tiles += found
        self.tiles.sort(key=lambda tile: tile.cell_m)
        self._bounds = np.array([tile.bounds for tile in self.tiles]).T
        self._loaded = lru_cache(_HELD)(lambda at: self.tiles[at].load())

    def heights_m(self, lon: Floats, lat: Floats) -> Floats:
        """Above the sea, or NaN. The places lie close together, with longitudes that run on."""
        heights = np.full(len(lon), np.nan)
        west, south, east, north = self._bounds
        level = (south <= lat.max()) & (north >= lat.min())
        near = [
            (at, turn)
            for turn in (-360, 0, 360)
            for at in np.flatnonzero(
                level & (west <= lon.max() + turn) & (east >= lon.min() + turn)
            )
        ]
        for at, turn in sorted(near):
            x = lon + turn
            on = (x >= west[at]) & (x <= east[at]) & (lat >= south[at]) & (lat <= north[at])
            if (on := on & np.isnan(heights)).any():
                heights[on] = self.tiles[at].heights_m(self._loaded(at), x[on], lat[on])
        return heights
