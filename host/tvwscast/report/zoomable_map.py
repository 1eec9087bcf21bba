"""The page's own map: one channel at a time, in SVG that can be zoomed."""

import math
from collections import Counter
from collections.abc import Sequence
from html import escape

import numpy as np
import shapely

from .flat_map import FlatMap
from .maps import Drawn

_MOST_BYTES = 6_000_000


def _path(shape: shapely.Geometry, unit_km: float) -> str:
    rings = []
    simple = shape.simplify(unit_km, preserve_topology=False)  # Much the faster.
    if shapely.get_num_geometries(simple) != shapely.get_num_geometries(shape) or simple.is_empty:
        simple = shape.simplify(unit_km)
    for ring in shapely.get_rings(shapely.get_parts(simple)):
        points = np.rint(shapely.get_coordinates(ring)[:-1] / [unit_km, -unit_km]).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
        rings.append(f"M{points[0, 0]} {points[0, 1]}l{steps}z")
    return "".join(rings)


def _layer(name: str, shapes: Sequence[Drawn], unit_km: float) -> str:
    paths = (
        f'<path class="{" ".join(f"c{n}" for n in drawn.channels)}" '
        f'd="{_path(drawn.shape, unit_km)}"'
        + (f"><title>{escape(drawn.label)}</title></path>" if drawn.label else "/>")
        for drawn in shapes
    )
    return f'<g id="{name}">{"".join(paths)}</g>'


def zoomable_fields(
    sources: Sequence[Drawn], envelopes: Sequence[Drawn], flat_map: FlatMap
) -> dict[str, object]:
    """For the page's template. The drawing is as fine as the page's size allows."""
    west, south, east, north = flat_map.coverage.buffer(flat_map.coverage.length / 200, 1).bounds
    unit_km, stride = max(east - west, north - south) / 400_000, len(sources) // 200 + 1
    labels = sum(len(drawn.label) + 50 for drawn in sources)
    for _ in range(20):
        sample = (*sources[::stride], *envelopes[::stride])
        size = stride * sum(len(_path(drawn.shape, unit_km)) for drawn in sample)
        if size < max(_MOST_BYTES - labels, _MOST_BYTES / 2):
            break
        unit_km *= 1.4
    counts = Counter(n for drawn in sources for n in drawn.channels)
    fullest = max(counts, key=counts.__getitem__)
    return {
        "channel": fullest,
        "options": "".join(
            f'<option value="{n}"{" selected" * (n == fullest)}>{n} ({counts[n]:,})</option>'
            for n in sorted(counts)
        ),
        "view": " ".join(f"{v / unit_km:.0f}" for v in (west, -north, east - west, north - south)),
        "coverage": _path(flat_map.coverage, unit_km),
        "layers": _layer("sources", sources, unit_km) + _layer("envelopes", envelopes, unit_km),
        "tolerance": f"{math.ceil(2000 * unit_km):,}",
    }
