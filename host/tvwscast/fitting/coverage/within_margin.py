"""A polygon with few, whole-numbered vertices that holds one shape and lies inside another."""

import numpy as np
import shapely

from ...model.arrays import Bools, Floats
from ...proof.coverage import CLEARANCE_CELLS

_PASSES = 6
_TRIALS = 60


def polygon_between(inner: shapely.Geometry, outer: shapely.Geometry) -> shapely.Geometry | None:
    """None if there is too little room. It keeps clear of both shapes' boundaries."""
    edge = outer.boundary
    room = inner.distance(edge)
    slack = max(room / 50, 0.25)
    keep_off = 1.05 * (CLEARANCE_CELLS + slack)
    held = inner.simplify(slack).buffer(keep_off, quad_segs=3, join_style="mitre", mitre_limit=1.1)
    limit = outer.simplify(slack).buffer(-keep_off, join_style="mitre", mitre_limit=1.1)
    step = (room - 2 * keep_off - 2 * slack) / 8
    start = shapely.set_precision(limit.buffer(-1.2 * step - 1, quad_segs=2).simplify(step), 1)
    if step <= 0 or not (start.contains_properly(held) and limit.contains_properly(start)):
        return None
    parts = shapely.get_parts(start)
    rings = shapely.get_rings(parts[shapely.intersects(parts, held)])
    corridor = _Corridor(held, limit, room, [shapely.get_coordinates(r)[:-1] for r in rings])
    for _ in range(_PASSES):
        for number in range(len(rings)):
            corridor.straighten(number)
    result = shapely.Polygon()
    for ring in corridor.rings:
        result ^= shapely.polygons(ring)
    return result


class _Corridor:
    """Rings that run between two shapes, and may move anywhere between them."""

    def __init__(
        self, held: shapely.Geometry, limit: shapely.Geometry, room: float, rings: list[Floats]
    ) -> None:
        self.rings, self._room, self._free = rings, room, limit - held
        shapely.prepare(self._free)
        # A point of each island and each gap, none of which a ring may sweep over.
        obstacles = shapely.get_parts(limit.envelope.buffer(1, 1) - self._free)
        self._marks = shapely.multipoints(shapely.point_on_surface(obstacles))
        self._rng = np.random.default_rng(0)

    def straighten(self, number: int) -> None:
        """Once round. Two vertices give way to one, or else the first moves on as far as it can,
        which leaves less for those that follow."""
        ring = self.rings[number]
        others = shapely.MultiLineString(
            [np.vstack([r, r[:1]]) for n, r in enumerate(self.rings) if n != number]
        )
        shapely.prepare(others)
        for _ in range(len(ring)):
            a, b, c, d = ring[np.arange(4) % len(ring)]
            places = self._places(b, c)
            places = places[self._in_sight(a, places)]
            merged = places[self._in_sight(d, places)] if len(ring) > 3 else places[:0]
            if (better := self._moved(ring, merged, 2, others)) is not None:
                ring = better
                if len(ring) > 3 and (better[1] == c).all():
                    continue  # The same edge may reach further still.
            else:
                places = places[np.hypot(*(places - c).T) < np.hypot(*(b - c))]
                better = self._moved(ring, places[self._in_sight(c, places)], 1, others)
                ring = ring if better is None else better
            ring = np.roll(ring, -1, axis=0)
        self.rings[number] = ring

    def _places(self, b: Floats, c: Floats) -> Floats:
        """Where a vertex might go: c itself, then places near the edge, the nearest to c first."""
        along = self._rng.random((_TRIALS, 1)) ** 2
        spread = self._room * self._rng.choice([0.1, 0.4, 1.2], (_TRIALS, 1))
        places = np.rint(b + along * (c - b) + spread * self._rng.normal(size=(_TRIALS, 2)))
        places = places[shapely.contains_xy(self._free, *places.T)]
        return np.vstack([c, places[np.argsort(np.hypot(*(places - c).T))]])

    def _in_sight(self, start: Floats, ends: Floats) -> Bools:
        lines = shapely.linestrings(np.stack([np.broadcast_to(start, ends.shape), ends], axis=1))
        clear = shapely.contains_properly(self._free, lines)
        return np.asarray(clear & (ends != start).any(axis=1))

    def _moved(
        self, ring: Floats, places: Floats, count: int, others: shapely.Geometry
    ) -> Floats | None:
        """The ring with one of the places for `count` vertices after its first, if that leaves it
        simple, clear of the others, and round the same obstacles."""
        for place in places[:2]:
            changed = np.vstack([ring[0], place, ring[count + 1 :]])
            path = np.vstack([ring[: count + 2], place])
            if (
                not shapely.intersects(shapely.polygons(path), self._marks)
                and not others.intersects(shapely.linestrings(changed[:3]))
                and shapely.linearrings(changed).is_simple
            ):
                return changed
        return None
