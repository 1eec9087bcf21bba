"""The height of the ground, from any number of tiles."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ..files import StrPath
from ..model.arrays import Floats
from .tiles import Tile, find_tiles, terrain_files

__all__ = ["Terrain", "terrain_files"]

_HELD = 12  # Tiles in memory. One of SRTM's finest takes 26 MB.


class Terrain:
    """Heights are above the sea, or NaN. The places asked for at one time lie close together, with
    longitudes that run on past 180 degrees."""

    def __init__(self, paths: Iterable[StrPath], unit: str | None = None) -> None:
        self._tiles = list(dict.fromkeys(find_tiles(paths, unit)))
        self._bounds = np.array([tile.bounds for tile in self._tiles]).T
        self._loaded = lru_cache(_HELD)(lambda tile: tile.load())

    def near(self, lon: Floats, lat: Floats) -> list[Tile]:
        """The tiles that may have some of these places."""
        west, south, east, north = self._bounds
        turns = np.array([[-360], [0], [360]])
        across = ((west <= lon.max() + turns) & (east >= lon.min() + turns)).any(axis=0)
        found = np.flatnonzero(across & (south <= lat.max()) & (north >= lat.min()))
        return [self._tiles[at] for at in found]

    def lowest_m(self, tiles: Sequence[Tile], lon: Floats, lat: Floats) -> Floats:
        """At each place, the lowest ground that any of these tiles gives."""
        heights = np.full(len(lon), np.nan)
        least, greatest = lon.min(), lon.max()
        for tile in tiles:
            west, south, east, north = tile.bounds
            for turn in (t for t in (-360, 0, 360) if west - t <= greatest and east - t >= least):
                on = (lon >= west - turn) & (lon <= east - turn) & (lat >= south) & (lat <= north)
                if on.any():
                    at = slice(None) if on.all() else on
                    found = tile.heights_m(self._loaded(tile), lon[at] + turn, lat[at])
                    heights[at] = np.fmin(heights[at], found)
        return heights

    def highest_m(self, lon: Floats, lat: Floats) -> dict[Tile, float]:
        """For each tile that has ground at any of these places, the highest of it."""
        found = {tile: self.lowest_m([tile], lon, lat) for tile in self.near(lon, lat)}
        return {tile: float(np.nanmax(m)) for tile, m in found.items() if not np.isnan(m).all()}
