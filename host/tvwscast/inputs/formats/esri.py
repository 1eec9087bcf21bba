"""The geometry of Esri JSON, as an ArcGIS service gives it."""

from typing import Any

import shapely

from ...errors import InputError
from ...model.arrays import Floats
from ..record import Record
from .geometry import parts, positions

MEMBERS = ("rings", "paths", "points", "x", "y", "z", "m", "hasZ", "hasM")
_CURVES = ("curveRings", "curvePaths")
_FIRST_ESRI_CODE = 32768


def is_esri(geometry: Any) -> bool:
    shapes = ("rings", "paths", "points", "x", *_CURVES)
    return (
        isinstance(geometry, dict)
        and "coordinates" not in geometry
        and any(key in geometry for key in shapes)
    )


def check_plain(document: dict[str, Any]) -> None:
    if document.get("transform"):
        raise InputError("its coordinates are quantized; query it with no quantizationParameters")


def system_of(reference: Any, name: str) -> str:
    if isinstance(reference, dict):
        code = reference.get("latestWkid") or reference.get("wkid")
        if isinstance(code, int):
            return f"{'EPSG' if code < _FIRST_ESRI_CODE else 'ESRI'}:{code}"
        if isinstance(reference.get("wkt"), str):
            return str(reference["wkt"])
    raise InputError(f"{name}: its spatialReference has no wkid and no wkt")


def add_shape(record: Record, geometry: dict[str, Any]) -> None:
    if any(key in geometry for key in _CURVES):
        raise InputError("it has true curves; query it with returnTrueCurves=false")
    if "rings" in geometry:
        record.polygons += _polygons([positions(ring) for ring in parts(geometry["rings"])])
    if "paths" in geometry:
        record.lines += [positions(path) for path in parts(geometry["paths"])]
    if "points" in geometry:
        record.points += [positions([point]) for point in parts(geometry["points"])]
    if "x" in geometry:
        record.points.append(positions([[geometry["x"], geometry.get("y")]]))


def _polygons(rings: list[Floats]) -> list[list[Floats]]:
    """A hole runs anticlockwise within a clockwise ring. Any other ring is taken as ground."""
    if len(rings) == 1:
        return [rings]
    drawn = [shapely.Polygon(ring if len(ring) > 3 else None) for ring in rings]
    sound = [at for at, shape in enumerate(drawn) if not shape.is_empty and shape.is_valid]
    shells = sorted(
        (at for at in sound if not drawn[at].exterior.is_ccw), key=lambda at: drawn[at].area
    )
    tree = shapely.STRtree([drawn[at] for at in shells])
    polygons = {at: [ring] for at, ring in enumerate(rings)}
    for at in set(sound) - set(shells):
        if len(around := tree.query(drawn[at], "within")):
            polygons[shells[around.min()]] += polygons.pop(at)
    return list(polygons.values())
