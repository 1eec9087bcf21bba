"""A record's rings and closed lines, to what they enclose on WGS 84."""

import numpy as np
import shapely

from ...errors import InputError
from ...model.arrays import Floats
from ...model.offsets import widened
from ...model.regions import Drawing, Rings
from ..formats.crs import datum_error_m, to_degrees
from ..record import MAX_REGION_VERTICES, Record
from .rings import as_drawn, covering, unwrapped_part


def parts_of(record: Record) -> list[list[Floats]]:
    """Its polygons and closed lines, each as closed rings in the file's own coordinates."""
    if record.vertices > MAX_REGION_VERTICES:
        raise InputError(f"it has more than the limit of {MAX_REGION_VERTICES} vertices")
    if any(
        len(line) < 3 or not np.allclose(line[0], line[-1], 0, 1e-7, True) for line in record.lines
    ):
        raise InputError("the line is not closed, so it encloses no area")
    distinct = {line.tobytes(): [line] for line in record.lines}
    return [
        [np.vstack([r, r[:1]]) if len(r) == 1 or (r[0] != r[-1]).any() else r for r in part]
        for part in (*record.polygons, *distinct.values())
    ]


def in_degrees(parts: list[list[Floats]], record: Record, follow_map: bool = True) -> list[Rings]:
    return [
        unwrapped_part([to_degrees(ring, record.to_wgs84, follow_map) for ring in part])
        for part in parts
    ]


def drawing_of(record: Record) -> Drawing:
    """All that the record's polygons and closed lines could be taken to enclose."""
    raw = parts_of(record)
    parts, error_m = in_degrees(raw, record), 0.0
    polygons = [as_drawn(part) for part in parts]
    geometry = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    plain = geometry.is_valid
    repaired = not plain and not shapely.is_valid(polygons).all()
    if record.to_wgs84:
        error_m = datum_error_m(np.vstack([ring for part in raw for ring in part]), record.to_wgs84)
        # Where an edge has been made to follow the map, its other readings are a part of their own.
        direct = zip(in_degrees(raw, record, follow_map=False), parts, strict=True)
        others = [a for a, b in direct if sum(map(len, a)) < sum(map(len, b))]
        parts, plain = parts + others, plain and not others and not error_m
    if plain:
        return Drawing(geometry)
    geometry, hulls = covering(parts)
    return Drawing(widened(geometry, error_m), (*parts, *hulls), repaired, error_m)
