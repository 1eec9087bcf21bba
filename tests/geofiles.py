"""Small GeoJSON files and workbooks for the readers' tests."""

import json
import zipfile
from datetime import datetime

import shapely
from pyproj import Transformer
from tvwscast import ReadOptions, read_regions

RING = [[-99, 40], [-98.99, 40], [-98.99, 40.01], [-99, 40.01], [-99, 40]]
SQUARE = shapely.Polygon(RING)
IN_UTM = shapely.transform(
    SQUARE, Transformer.from_crs(4326, 32614, always_xy=True).transform, interleaved=False
)


def feature(kind, coordinates, /, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"channel": 21} | properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def read(text, encoding="utf-8", **options):
    with open("in", "w", encoding=encoding) as file:
        file.write(text)
    return read_regions("in", ReadOptions(**options))


GOOD = feature("Polygon", [RING])


def is_the_square(regions):
    (region,) = regions
    return region.channels == (21,) and region.geometry.hausdorff_distance(SQUARE) < 1e-6


def write_zip(path, members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def write_ods(path, sheets):
    """An OpenDocument workbook, from each sheet's rows of cells."""

    def cell(value):
        if str(value).startswith("<table:"):
            return value
        if isinstance(value, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if isinstance(value, datetime):
            stamp = value.isoformat()
            return f'<table:table-cell office:value-type="date" office:date-value="{stamp}"/>'
        text = f"<text:p>{value or ''}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    def sheet(title, rows):
        body = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
        return f'<table:table table:name="{title}">{body}</table:table>'

    body = "".join(sheet(*each) for each in sheets.items())
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:spreadsheet>{body}</office:spreadsheet>",
    }
    return write_zip(path, members, zipfile.ZIP_STORED)
