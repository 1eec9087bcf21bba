"""Regions as GeoJSON, to look at in a GIS. It can be read again, and protects no less."""

import json
import math
from collections.abc import Iterable
from typing import Any

import shapely

from ..model import times
from ..model.regions import Circle, Region
from .meaning.extent import ring_round

_SIDES = 72
_LEAST_RADIUS_M = 0.1


def properties_of(region: Region) -> dict[str, Any]:
    shape = region.geometry
    found: dict[str, Any] = {
        "name": region.name,
        "kind": "zone" if region.zone else "tv",
        "channel": "all" if region.channels is None else list(region.channels),
    }
    if isinstance(shape, Circle):
        found |= {"lat": shape.lat, "lon": shape.lon, "radius_km": shape.radius_m / 1000}
    edges = {"start": region.start, "end": region.end}
    return found | {k: times.show(t) for k, t in edges.items() if t} | {"source": region.source}


def outline_of(region: Region) -> shapely.Geometry:
    shape = region.geometry
    if isinstance(shape, Circle):  # A GIS draws no circles, so this is a polygon just outside it.
        seen = Circle(shape.lat, shape.lon, max(shape.radius_m, _LEAST_RADIUS_M))
        return shapely.Polygon(ring_round(seen, 1.001 / math.cos(math.pi / _SIDES), _SIDES))
    return shapely.orient_polygons(shape)


def geojson_of(regions: Iterable[Region]) -> bytes:
    features = []
    for region in regions:
        properties = properties_of(region)
        if region.channels:  # Not every GIS takes a list.
            properties["channel"] = " ".join(map(str, region.channels))
        features.append(
            f'{{"type": "Feature", "properties": {json.dumps(properties)}, '
            f'"geometry": {shapely.to_geojson(outline_of(region))}}}'
        )
    body = ",\n".join(features)
    return f'{{"type": "FeatureCollection", "features": [\n{body}\n]}}\n'.encode()
