"""Places that a region protects, by pyproj and shapely alone. Each is a longitude and latitude."""

import math
from functools import cached_property

import numpy as np
import shapely

from ..model.arrays import Bools, Floats
from ..model.regions import WGS84, Circle, Region
from ..model.travel import travel
from ..payload.envelopes import equal_area_stretch, geodesic_area_m2

_NEAREST_M, _JUST_M = 0.02, 50.0
_LONG_EDGE_M = 5000


class Truth:
    """A region as an auditor sees it."""

    def __init__(self, region: Region) -> None:
        self.region = region

    @cached_property
    def _edges(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Starts, ends, bearings and lengths, with the inside on the left. The file's own edges
        follow, if it has others: whatever side they lead to is near the region."""
        parts = shapely.get_parts(shapely.orient_polygons(self.region.geometry))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]
        rings += [ring for part in self.region.drawn for ring in part]
        start, end = np.vstack([r[:-1] for r in rings]), np.vstack([r[1:] for r in rings])
        bearing, _, length = WGS84.inv(start[:, 0], start[:, 1], end[:, 0], end[:, 1])
        return start, end, bearing, length

    @cached_property
    def _polygons(self) -> list[shapely.Geometry]:
        """The geometry, then the file's own polygons, which need not be valid."""
        closed = ([np.vstack([r, r[-1:], r[-1:]]) for r in part] for part in self.region.drawn)
        return [self.region.geometry, *(shapely.Polygon(rings[0], rings[1:]) for rings in closed)]

    def boundary(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points of the boundary, and the bearing that leads straight out from each.

        A polygon gives its vertices first, then points of its edges, read by turns as geodesics
        and as straight lines in degrees.
        """
        shape = self.region.geometry
        if isinstance(shape, Circle):
            bearings = (np.arange(count) + rng.random()) * 360 / count
            points = travel(shape.lat, shape.lon, bearings, shape.radius_m)
            centre = np.broadcast_to([[shape.lon], [shape.lat]], (2, count))
            return points, WGS84.inv(*points.T, *centre)[0] + 180
        start, end, bearing, length = self._edges
        corners = rng.permutation(len(start))[:count]
        edge = rng.choice(len(start), count - len(corners), p=length / length.sum())
        along = rng.random(len(edge))
        between, odd = start[edge] + along[:, np.newaxis] * (end - start)[edge], edge[1::2]
        between[1::2] = travel(
            start[odd, 1], start[odd, 0], bearing[odd], along[1::2] * length[odd]
        )
        # At a corner, any bearing between those of its two edges leads straight out.
        bend = (np.roll(bearing, 1) - bearing + 180) % 360 - 180
        outward = np.append((bearing + bend * rng.random(len(bend)))[corners], bearing[edge]) + 90
        return np.vstack([start[corners], between]), outward

    def protected(
        self, count: int, distance_m: float, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        """About `count` places within `distance_m` of the region, and how many of them are on or
        just inside the edge of that. The rest are in the interior."""
        on_edge = max(count * 6 // 10, 1)
        points, outward = self.boundary(on_edge, rng)
        near = rng.integers(on_edge, size=count * 3 // 10)
        just_m = np.exp(rng.uniform(math.log(_NEAREST_M), math.log(_JUST_M), len(near)))
        if distance_m > 0:
            points, outward = np.vstack([points, points[near]]), np.append(outward, outward[near])
            reach_m = np.maximum(distance_m - np.append(np.zeros(on_edge), just_m), 0)
            edge = travel(points[:, 1], points[:, 0], outward, reach_m)
        else:
            inner = travel(points[near, 1], points[near, 0], outward[near] + 180, just_m)
            edge = np.vstack([points, inner[self.holds(inner)]])
        return np.vstack([edge, self._interior(count // 10 + 1, rng)]), len(edge)

    def beyond(self, count: int, distance_m: float, rng: np.random.Generator) -> Floats:
        """Places from centimetres to kilometres outside, where verdicts change."""
        points, outward = self.boundary(count, rng)
        extra_m = np.exp(rng.uniform(math.log(0.05), math.log(3000), count))
        return travel(points[:, 1], points[:, 0], outward, distance_m + extra_m)

    def holds(self, points: Floats) -> Bools:
        shape = self.region.geometry
        if isinstance(shape, Circle):
            centre = np.broadcast_to([[shape.lon], [shape.lat]], (2, len(points)))
            return np.asarray(WGS84.inv(*centre, *points.T)[2] <= shape.radius_m)
        inside = np.zeros(len(points), bool)
        for polygon in self._polygons:
            inside |= shapely.intersects_xy(polygon, points[:, 0], points[:, 1])
        return inside

    def among(self, points: Floats) -> Floats:
        """Those of a few places that are in the region."""
        west, south, east, north = self.region.bounds
        points = points[((points >= (west, south)) & (points <= (east, north))).all(axis=1)]
        return points[self.holds(points)] if len(points) else points

    def _interior(self, count: int, rng: np.random.Generator) -> Floats:
        shape = self.region.geometry
        if isinstance(shape, Circle):
            reach_m = shape.radius_m * np.sqrt(rng.random(count))
            return travel(shape.lat, shape.lon, rng.uniform(0, 360, count), reach_m)
        parts = shapely.get_parts(self._polygons)
        boxes = shapely.bounds(parts)[rng.integers(len(parts), size=2 * count)]
        points = rng.uniform(boxes[:, :2], boxes[:, 2:])
        sure = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(shape)))
        return np.vstack([sure, points[self.holds(points)][:count]])

    def vertices(self) -> int:
        return 0 if isinstance(self.region.geometry, Circle) else len(self._edges[0])

    def distance_m(self, lat: float, lon: float) -> float:
        """From a place to the region, to within a few metres."""
        shape = self.region.geometry
        if isinstance(shape, Circle):
            return max(float(WGS84.inv(lon, lat, shape.lon, shape.lat)[2]) - shape.radius_m, 0.0)
        xy = shapely.get_coordinates(dense := shapely.segmentize(shape, 0.01))
        bearing, _, away = WGS84.inv(*np.broadcast_to([[lon], [lat]], (2, len(xy))), *xy.T)
        turn = np.radians(bearing)
        flat = shapely.set_coordinates(
            dense, np.column_stack([np.sin(turn), np.cos(turn)]) * away[:, None]
        )
        return (
            float(flat.distance(shapely.Point(0, 0))) if away.max() < 1.9e7 else float(away.min())
        )

    def polygon(self, corners: int = 64) -> shapely.Geometry:
        """A polygon with the region's area, by both readings of each edge."""
        shape = self.region.geometry
        if isinstance(shape, Circle):
            reach_m = shape.radius_m * equal_area_stretch(corners)
            return shapely.polygons(
                travel(shape.lat, shape.lon, np.arange(corners) * 360 / corners, reach_m)
            )
        start, _, bearing, length = self._edges
        if length.max() <= _LONG_EDGE_M:
            return shape
        bows = []
        for edge in np.flatnonzero(length > _LONG_EDGE_M):
            along_m = np.linspace(0, length[edge], int(length[edge] / 1000))
            arc = travel(start[edge, 1], start[edge, 0], bearing[edge], along_m)
            bows.append(
                shapely.make_valid(shapely.polygons(arc), method="structure", keep_collapsed=False)
            )
        return shapely.segmentize(shapely.union_all([shape, *bows]), 0.01)

    def area_m2(self) -> float:
        return geodesic_area_m2(self.polygon())
