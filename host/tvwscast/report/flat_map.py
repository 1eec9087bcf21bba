"""An equal-area map of the coverage, and the white space on it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from pyproj import Proj

from ..audit.probes import Truth
from ..model.area import Area
from ..model.arrays import Floats
from ..model.regions import Region

Shapes = Iterable[tuple[Sequence[int] | None, shapely.Geometry]]
"""Shapes on the map, each with its channels."""


class FlatMap:
    """A cylindrical projection in kilometres, true to shape at the middle of the coverage."""

    def __init__(self, area: Area) -> None:
        west, south, east, north = area.geometry.bounds
        self._lon = (west + east) / 2
        self._projection = Proj(
            proj="cea", ellps="WGS84", lat_ts=(south + north) / 2, units="km", over=True
        )
        self.coverage = self.draw(area.geometry.segmentize(0.1))

    def to_map(self, lon_lat: Floats) -> Floats:
        return np.column_stack(self._projection(lon_lat[:, 0] - self._lon, lon_lat[:, 1]))

    def to_degrees(self, xy: Floats) -> Floats:
        lon, lat = self._projection(xy[:, 0], xy[:, 1], inverse=True)
        return np.column_stack([lon + self._lon, lat])

    def draw(self, shape: shapely.Geometry) -> shapely.Geometry:
        return self.draw_each([shape])[0]

    def draw_each(self, shapes: Sequence[shapely.Geometry]) -> list[shapely.Geometry]:
        west, _, east, _ = shapely.bounds(shapes).reshape(-1, 4).T
        turns = 360 * np.round((self._lon - np.nan_to_num(west + east) / 2) / 360)
        east_by = np.repeat(turns, shapely.get_num_coordinates(shapes))
        drawn = shapely.transform(shapes, lambda xy: self.to_map(xy + np.outer(east_by, (1, 0))))
        invalid = ~shapely.is_valid(drawn)
        drawn[invalid] = shapely.buffer(drawn[invalid], 0)
        return list(drawn)

    def white_km2(self, shapes: Shapes, channels: Sequence[int]) -> float:
        """The coverage less the union of a channel's shapes, as a mean over these channels."""
        on_channel = defaultdict(list)
        for own, shape in shapes:
            for channel in own or channels:
                on_channel[channel].append(shape)
        white = (self.coverage - shapely.union_all(on_channel[n]) for n in channels)
        return float(np.mean([shape.area for shape in white]))

    def true_white_km2(self, regions: Iterable[Region], channels: Sequence[int]) -> float:
        shapes = ((region.channels, self.draw(Truth(region).polygon())) for region in regions)
        return self.white_km2(shapes, channels)


def on_channels(regions: Iterable[Region], channels: Sequence[int]) -> list[Region]:
    return [region for region in regions if set(region.channels or channels).intersection(channels)]


def busiest(
    regions: Sequence[Region], offered: Sequence[int], most: int
) -> tuple[list[int], list[Region]]:
    """Whole channels, the fullest first, until they hold `most` regions; and those regions."""
    counts = {n: sum(n in (r.channels or offered) for r in regions) for n in offered}
    channels: list[int] = []
    for channel in sorted(offered, key=lambda n: -counts[n]):
        if counts[channel] and sum(counts[n] for n in channels) < most:
            channels.append(channel)
    return sorted(channels), on_channels(regions, channels)
