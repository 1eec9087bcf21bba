"""Geometry as GeoJSON, WKT or WKB has it, into a record. Nothing is repaired here."""

import json
import re
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ...model.arrays import Floats
from ..record import MAX_NESTING, Record
from .crs import transformer_for

TOO_DEEP = f"nested deeper than the limit of {MAX_NESTING}"
_WKT = r"(?:srid=\d+;)?\s*(?:multi|geometry|circular|compound|curve)?"
_WKT += r"(?:point|polygon|linestring|string|curve|surface|collection)\s*(?:zm?|m)?\s*\("
GEOMETRY = re.compile(rf"{_WKT}|(?:\\x|0x)?0[01][0-9a-f]{{40,}}$|\{{.*\"coordinates\"", re.I | re.S)


def positions(nested: Any) -> Floats:
    try:
        array = (
            nested if isinstance(nested, np.ndarray) else np.array([p[:2] for p in nested], float)
        )
        if array.ndim == 2 and array.shape[1] >= 2 and len(array):
            return array[:, :2]
    except (ValueError, TypeError, KeyError, IndexError, OverflowError):
        pass
    raise InputError("the coordinates are not lists of longitude and latitude")


def parts(nested: Any) -> list[Any]:
    if not isinstance(nested, list | tuple | np.ndarray) or len(nested) == 0:
        raise InputError("the geometry has no coordinates")
    return list(nested)


def add_geometry(record: Record, geometry: Any, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"the geometry is {TOO_DEEP}")
    if not isinstance(geometry, dict):
        raise InputError("it has no geometry")
    kind = str(geometry.get("type")).strip().lower()
    if kind == "geometrycollection":
        for member in parts(geometry.get("geometries")):
            add_geometry(record, member, depth + 1)
        return
    if kind.removeprefix("multi") not in ("polygon", "linestring", "point"):
        raise InputError(f"{str(geometry.get('type'))[:40]!r} is not a GeoJSON geometry")
    coordinates = parts(geometry.get("coordinates"))
    for part in coordinates if kind.startswith("multi") else [coordinates]:
        if kind.endswith("polygon"):
            record.polygons.append([positions(ring) for ring in parts(part)])
        elif kind.endswith("linestring"):
            record.lines.append(positions(part))
        else:
            record.points.append(positions([part]))


def is_geometry(value: object) -> bool:
    """An object or a text that has the look of one."""
    if isinstance(value, dict):
        return any(key in value for key in ("geometries", "rings", "curveRings", "paths")) or (
            "coordinates" in value and "type" in value
        )
    return isinstance(value, str) and bool(GEOMETRY.match(value.strip()))


def add_cell(record: Record, cell: object) -> None:
    """A geometry that is a field's value."""
    if not isinstance(cell, str):
        add_geometry(record, cell)
        return
    text = cell.strip()
    if text.count("(") - text.count(")") or re.match(rf"(?:\w*\s*\(){{{MAX_NESTING}}}", text):
        raise InputError("the geometry is cut short or too deeply nested; check that it is quoted")
    try:
        if text.startswith("{"):
            add_geometry(record, json.loads(text))
            return
        if extended := re.match(r"srid=(\d+);", text, re.I):
            srid, text = int(extended[1]), text[extended.end() :]
        if "(" in text:
            shape = shapely.from_wkt(text, on_invalid="fix")
        else:
            shape = shapely.from_wkb(re.sub(r"^(?:\\x|0x)", "", text), on_invalid="fix")
        if shape is None:
            raise ValueError("it is neither WKT nor WKB")
    except (ValueError, RecursionError, NotImplementedError, shapely.errors.GEOSException) as error:
        raise InputError(f"the geometry cannot be read: {error}") from None
    if srid := srid if extended else int(shapely.get_srid(shape)):
        record.to_wgs84 = transformer_for(f"EPSG:{srid}", "its SRID")
    add_geometry(record, shape.__geo_interface__)
