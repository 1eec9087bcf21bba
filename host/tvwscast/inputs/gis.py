"""Shapefiles and GeoPackages, through GDAL. It is handed nothing else: other formats that it
knows can name URLs."""

import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import shapely

from ..errors import InputError
from .crs import transformer_for
from .geojson import add_geometry
from .record import ReadOptions, Record, warn

SHAPEFILE_MAGIC = b"\0\0\x27\x0a"
SQLITE_MAGIC = b"SQLite format 3\0"


def _check_geopackage(path: Path, name: str) -> None:
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
            layers = {row[0] for row in database.execute("SELECT table_name FROM gpkg_contents")}
            schema = database.execute("SELECT type, name, lower(sql) FROM sqlite_master").fetchall()
            extensions = "SELECT 1 FROM gpkg_extensions WHERE extension_name LIKE 'gpkg_geom_%'"
            curved = any(row[1] == "gpkg_extensions" for row in schema) and (
                database.execute(extensions).fetchone()
            )
    except sqlite3.Error as error:
        raise InputError(f"{name}: not a readable GeoPackage ({error})") from None
    for kind, table, sql in schema:
        virtual = (sql or "").startswith("create virtual") and not table.startswith("rtree_")
        if (kind == "view" and table in layers) or virtual or "virtualogr" in (sql or ""):
            raise InputError(f"{name}: {table} is computed, not stored; export it as a plain layer")
    if curved:
        raise InputError(f"{name}: has curved geometries, which GDAL would cut; save it with lines")


def _check_shapefile(data: bytes, name: str, features: int) -> None:
    """GDAL stops, without a word, at the end of the shortest of a shapefile's files."""
    at, shapes = 100, 0
    while at + 8 <= min(len(data), 2 * int.from_bytes(data[24:28])):
        at, shapes = at + 8 + 2 * int.from_bytes(data[at + 4 : at + 8]), shapes + 1
    if shapes != features:
        raise InputError(
            f"{name}: has {shapes} shapes, but its .shx and .dbf list {features}; export it again"
        )


def gis_records(path: Path, name: str, data: bytes, options: ReadOptions) -> Iterator[Record]:
    import pyogrio

    path = path.resolve()
    if str(path).startswith("/vsi") or "!" in str(path):
        raise InputError(f"{name}: GDAL would misread this path; move or rename the file")
    if data.startswith(SQLITE_MAGIC):
        _check_geopackage(path, name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = [
                (layer, pyogrio.raw.read(path, layer=layer, force_2d=True, datetime_as_string=True))
                for layer, kind in pyogrio.list_layers(path)
                if kind is not None
            ]
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {error}") from None
    for layer, (meta, _, geometries, columns) in layers:
        if data.startswith(SHAPEFILE_MAGIC):
            _check_shapefile(data, name, len(geometries))
        where = name if len(layers) == 1 else f"{name}, layer {layer}"
        system = meta["crs"] if meta["crs"] and "Undefined" not in meta["crs"] else options.crs
        if not system:
            warn(f"{where}: declares no coordinate system, so WGS 84 is assumed; see --crs")
        transformer = transformer_for(system, where) if system else None
        for row, wkb in enumerate(geometries):
            cells = (_plain(column[row]) for column in columns)
            fields = dict(zip(meta["fields"], cells, strict=True))
            record = Record(
                f"{where}, feature {row + 1}", fields, to_wgs84=transformer, decimal="."
            )
            try:
                geometry = shapely.from_wkb(wkb, on_invalid="fix")
                add_geometry(record, None if geometry is None else geometry.__geo_interface__)
            except (InputError, shapely.errors.GEOSException) as error:
                record.problem = str(error)
            yield record


def _plain(cell: Any) -> object:
    """GDAL gives NaN for an empty number."""
    return None if cell != cell else cell.item() if hasattr(cell, "item") else cell
