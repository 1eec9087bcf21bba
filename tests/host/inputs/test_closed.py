"""A described source is read as described, or not at all."""

import json
import random
import sys
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely
import tomlkit
from describing import TOML, answer, described, init
from geofiles import write_ods
from support import sh
from tvwscast import InputError, InputWarning, draw_contours
from tvwscast.service.settings import load

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::tvwscast.InputWarning"),
]
ROWS = [
    {"channel": 30, "lat": 10.5, "lon": 20.5, "radius_km": 5.5, "owner": "Alder"},
    {"channel": 40, "lat": 11.5, "lon": 21.5, "radius_km": 7.5, "owner": "Birch"},
]


def grid(rows):
    labels = list(dict.fromkeys(label for row in rows for label in row))
    return [labels, *([row.get(label) for label in labels] for row in rows)]


def as_csv(rows, path="in.csv"):
    lines = [",".join("" if c is None else str(c) for c in cells) for cells in grid(rows)]
    Path(path).write_text("\n".join(lines), "utf-8")
    return path


def as_xlsx(rows, **more):
    """The first row on one sheet, and the others on a second."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, own in {"North": rows[:1], "South": rows[1:], **more}.items():
        sheet = book.create_sheet(title)
        for cells in grid(own):
            sheet.append(cells)
    book.save("in.xlsx")
    return "in.xlsx"


def as_ods(rows, **more):
    return write_ods("in.ods", {k: grid(v) for k, v in {"North": rows, **more}.items()})


def as_zip(rows):
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.write(as_csv(rows[:1], "a.csv"))
        archive.write(as_csv(rows[1:], "b.csv"))
    return "in.zip"


def dumped(document):
    Path("in.json").write_text(json.dumps(document))
    return "in.json"


def xy(row):
    return [row.get("lon", 20.5), row.get("lat", 10.5)]


def as_json(rows, **more):
    return dumped({"stations": rows, **more})


def as_nested_json(rows):
    return dumped([{"site": {"muxes": [row]}} for row in rows])


def as_geojson(rows, **more):
    points = ({"type": "Point", "coordinates": xy(row)} for row in rows)
    features = [{"properties": r, "geometry": p} for r, p in zip(rows, points, strict=True)]
    return dumped({"type": "FeatureCollection", "features": features, **more})


def as_foreign_members(rows):
    return dumped(
        [{"properties": {}, "geometry": {"type": "Point", "coordinates": xy(r), **r}} for r in rows]
    )


def as_esri(rows):
    features = [{"attributes": r, "geometry": dict(zip("xy", xy(r), strict=True))} for r in rows]
    return dumped({"spatialReference": {"wkid": 4326}, "features": features})


def as_topojson(rows, **more):
    def layer(own):
        points = [{"type": "Point", "coordinates": xy(r), "properties": r} for r in own]
        return {"type": "GeometryCollection", "geometries": points}

    objects = {title: layer(own) for title, own in {"North": rows, **more}.items()}
    return dumped({"type": "Topology", "arcs": [], "objects": objects})


def kml(rows, fields):
    point = "<Point><coordinates>{},{}</coordinates></Point>"
    marks = "".join(f"<Placemark>{fields(r)}{point.format(*xy(r))}</Placemark>" for r in rows)
    Path("in.kml").write_text(f"<kml><Document>{marks}</Document></kml>", "utf-8")
    return "in.kml"


def each(row, form):
    return "".join(form.format(k=escape(k), q=quoteattr(k), v=v) for k, v in row.items())


def as_kml(rows):
    data = "<Data name={q}><value>{v}</value></Data>"
    return kml(rows, lambda row: f"<name>A</name><ExtendedData>{each(row, data)}</ExtendedData>")


def as_kmz(rows):
    with zipfile.ZipFile("in.kmz", "w") as archive:
        archive.write(as_kml(rows))
    return "in.kmz"


def balloon(rows, markup):
    return kml(rows, lambda row: f"<description><![CDATA[{markup(row)}]]></description>")


def as_kml_table(rows):
    return balloon(rows, lambda r: f"<table>{each(r, '<tr><td>{k}</td><td>{v}</td></tr>')}</table>")


def as_kml_wide_table(rows):
    table = "<table><tr>{}</tr><tr>{}</tr></table>"
    return balloon(rows, lambda r: table.format(each(r, "<th>{k}</th>"), each(r, "<td>{v}</td>")))


def as_kml_lines(rows):
    return balloon(rows, lambda row: each(row, "{k}: {v}<br>"))


def gml(layers, feature):
    point = '<at><gml:Point srsName="EPSG:4326"><gml:pos>{} {}</gml:pos></gml:Point></at>'
    members = "".join(
        f"<gml:featureMember><{title}{feature(row)}{point.format(*xy(row))}</{title}>"
        "</gml:featureMember>"
        for title, rows in layers.items()
        for row in rows
    )
    Path("in.gml").write_text(f'<c xmlns:gml="http://www.opengis.net/gml">{members}</c>', "utf-8")
    return "in.gml"


def as_gml(rows, **more):
    return gml({"North": rows, **more}, lambda row: ">" + each(row, "<{k}>{v}</{k}>"))


def as_gml_attributes(rows):
    return gml({"North": rows}, lambda row: each(row, ' {k}="{v}"') + ">")


def gis(path, layers):
    for old in Path().glob("in.*"):
        old.unlink()
    for title, rows in layers.items():
        labels, *cells = grid(rows)
        columns = [
            np.array([str(c or "") for c in own], object) for own in zip(*cells, strict=True)
        ]
        shapes = shapely.to_wkb(shapely.points([xy(row) for row in rows]))
        pyogrio.raw.write(
            path,
            shapes,
            columns,
            labels,
            layer=title,
            crs="EPSG:4326",
            geometry_type="Point",
            encoding="utf-8",
        )
    return path


def as_shapefile(rows):
    return gis("in.shp", {"in": rows})


def as_geopackage(rows, **more):
    return gis("in.gpkg", {"North": rows, **more})


WITH_PARTS = [as_xlsx, as_ods, as_json, as_topojson, as_gml, as_geopackage]
FORMATS = [
    *WITH_PARTS,
    *(as_csv, as_zip, as_nested_json, as_geojson, as_foreign_members, as_esri, as_shapefile),
    *(as_kml, as_kmz, as_kml_table, as_kml_wide_table, as_kml_lines, as_gml_attributes),
]


def describe(write):
    """Whatever the format puts before a label, its end is its role."""
    columns = init(write(ROWS))["columns"]
    ends = {label: label.replace("@", ".").rpartition(".")[2] for label in columns}
    answer({label: end for label, end in ends.items() if end in ROWS[0] and end != "owner"})
    found = [(r.channels, r.geometry.lat, r.geometry.lon, r.geometry.radius_m) for r in described()]
    assert found == [((30,), 10.5, 20.5, 5500), ((40,), 11.5, 21.5, 7500)]


@pytest.mark.parametrize("write", FORMATS)
def test_no_added_column_is_passed_over(write):
    describe(write)
    seeded = random.Random(write.__name__)
    known = ["name", "remark", "erp_kw", "Kanal", "R2", "end", "kind", "Größe", "radius_m"]
    letters = "abcdefghijklmnopqrstuvwxyzABCXYZ_"
    for label in known + [
        "".join(seeded.choices(letters, k=seeded.randint(3, 9))) for _ in range(8)
    ]:
        value = seeded.choice([33, 0.5, "kW", "fine", "2030-01-31", "x"])
        chosen = seeded.choice([[0], [1], [0, 1]])
        rows = [list(row.items()) for row in ROWS]
        place = seeded.randint(0, len(ROWS[0]))
        for at in chosen:
            rows[at].insert(place, (label, value))
        write([dict(row) for row in rows])
        with pytest.raises(InputError, match=f"{label}' is not listed"):
            described()


@pytest.mark.parametrize("write", FORMATS)
def test_a_column_that_is_gone_stops_it(write):
    describe(write)
    write([{label: cell for label, cell in row.items() if label != "owner"} for row in ROWS])
    with pytest.raises(InputError, match="owner' is listed, but is gone"):
        described()


@pytest.mark.parametrize("write", WITH_PARTS)
def test_no_added_sheet_or_layer_is_passed_over(write):
    describe(write)
    write(ROWS, Extra=ROWS)
    with pytest.raises(InputError, match=r"Extra.*' is not listed"):
        described()


def test_a_member_beside_the_records_is_listed_apart_from_a_column():
    describe(as_geojson)
    as_geojson(ROWS, owner="Cedar")
    with pytest.raises(InputError, match="'file: owner' is not listed"):
        described()


@pytest.mark.parametrize(
    ("old", "new", "label"),
    [("<owner>", '<owner ch="33">', "owner@ch"), ("</c>", "<unit>mi</unit></c>", "file: unit")],
)
def test_gml_may_say_more_in_an_attribute_or_beside_its_features(old, new, label):
    describe(as_gml)
    Path("in.gml").write_text(Path("in.gml").read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{label}' is not listed"):
        described()


def test_each_sheet_is_held_to_its_own_columns():
    rows = [ROWS[0] | {"R2": 7}, ROWS[1]]
    assert init(as_xlsx(rows, Notes=[{"Read me": "hello"}]))["columns"]["North: R2"] == "?"
    answer()
    assert len(described()) == 2
    as_xlsx([row | {"R2": 33} for row in ROWS], Notes=[{"Read me": "hello"}])
    with pytest.raises(InputError, match="in South, 'R2' is not listed"):
        described()
    as_xlsx([rows[0], dict(list(ROWS[1].items())[:4])], Notes=[{"Read me": "hello"}])
    with pytest.raises(InputError, match="'owner' is listed, but is gone from South"):
        described()
    answer(optional=["owner"])
    assert len(described()) == 2


def listing(*more):
    fields = ["-"] * 38
    fields[0], fields[2], fields[3], fields[13], fields[15] = "MADE", "LD", "30", "1.5 kW", "90.0"
    fields[18:26], fields[36] = ["N", "10", "30", "0.0", "E", "20", "30", "0.0"], "77"
    Path("listing.txt").write_text("|" + " |".join([*fields, *more]) + " |\n")
    return "listing.txt"


def bulk(more=""):
    ring = shapely.Point(20.5, 10.5).buffer(0.1, 90).exterior.coords[:-1]
    head = f"application_id|service|lms_application_id|dts_site_number|transmitter_site|0|{more}^|"
    radials = "|".join(f"{y:.5f} ,{x:.5f}" for x, y in ring)
    Path("bulk.txt").write_text(f"{head}\n77|DTV|abc|01|10.5 ,20.5|{radials}|^|\n")
    return "bulk.txt"


@pytest.mark.parametrize("joined", [False, True])
def test_the_fcc_files(joined):
    assert "?" not in init(listing(), *[bulk()] * joined, plan="us")["columns"].values()
    (region,) = described()
    assert (region.name, region.channels) == ("MADE", (30,))
    assert region.geometry.contains(shapely.Point(20.5, 10.59))
    listing("33")
    with pytest.raises(InputError, match="lms_id' is not listed"):
        described()
    if joined:
        listing(), bulk("channel|")
        with pytest.raises(InputError, match="channel' is not listed"):
            described()


def test_a_station_that_the_fcc_lists_with_no_power():
    Path(listing()).write_text(Path("listing.txt").read_text().replace("1.5 kW", "0. kW"))
    with pytest.warns(InputWarning, match="no power"):
        assert draw_contours("listing.txt").properties[0]["erp_kw"] == 150


def described_as(header, row, roles, **keys):
    """A table that is described by hand. Each label that `roles` lacks is its own role."""
    Path("in.csv").write_text(f"{header}\n{row}\n")
    columns = {label: label for label in header.split(",")} | roles
    table = {"path": "in.csv", "columns": columns, **keys}
    TOML.write_text(tomlkit.dumps({"plan": "itu8", "area": "-25,5,25,15", "source": [table]}))
    return described()


def test_no_role_or_unit_comes_from_a_name():
    roles = {"lon": "lat", "lat (S)": "lon", "radius_km": "radius_mi", "channel": "unused"}
    (region,) = described_as(
        "lon,lat (S),radius_km,channel,x", "10,20,1,21,30", roles | {"x": "channel"}
    )
    shape = region.geometry
    assert (region.channels, shape.lat, shape.lon, shape.radius_m) == ((30,), 10, 20, 1609.344)
    with pytest.raises(InputError, match=r"no unit.*`radius_unit`"):
        described_as("lat,lon,channel,radius_km", "10,20,30,1", {"radius_km": "radius"})


def test_roles_that_say_what_a_name_would():
    header = "lat,lon_west,channel_from,channel_to,radius,radius_unit"
    (region,) = described_as(header, "10,20,30,32,2,nmi", {})
    assert (region.channels, region.geometry.lon, region.geometry.radius_m) == (
        (30, 31, 32),
        -20,
        3704,
    )


MAST = "lat,lon,channel,haat_m"


@pytest.mark.parametrize(
    ("header", "row", "cell", "meaning"),
    [
        (f"{MAST},erp_kw,service", "10,20,30,99,1", "PAL", "analogue"),
        (f"{MAST},erp,power_unit", "10,20,30,99,1", "kilowatts", "kW"),
        ("lat,lon,channel,radius_km,kind", "10,20,30,1", "exclusion", "zone"),
        ("lat,lon,channel,radius,radius_unit", "10,20,30,1", "miles", "mi"),
    ],
)
def test_a_category_is_mapped_or_stops_it(header, row, cell, meaning):
    field = header.rpartition(",")[2]
    with pytest.raises(InputError, match=f"'{field}' has the value '{cell}'.*values.{field}"):
        described_as(header, f"{row},{cell}", {})
    mapped = described_as(header, f"{row},{cell}", {}, values={field: {cell: meaning}})
    assert mapped == described_as(header, f"{row},{meaning}", {})


SQUARE = '"POLYGON ((20 10,20.1 10,20.1 10.1,20 10.1,20 10))"'
CIRCLE = "lat,lon,channel,radius_km"


@pytest.mark.parametrize(
    ("header", "row", "roles", "keys", "cause"),
    [
        (f"{CIRCLE},x", "10,20,30,1,5", {"x": "empty"}, {}, "'x' is listed as empty"),
        (f"{CIRCLE},x", "10,20,30,1,11", {"x": "lat"}, {}, "both give the lat"),
        (f"{CIRCLE},erp_kw", "10,20,30,1,5", {}, {"holds": "regions"}, "cannot be erp_kw"),
        (f"{CIRCLE},lat_sec", "10,20,30,1,5", {}, {}, "none has lat_min"),
        (f"{CIRCLE},plan", "10,20,30,1,GE06", {}, {}, "no plan"),
        (f"{CIRCLE},kind", "10,20,30,1,tv", {}, {"holds": "zones"}, "both a zone and"),
        (f"{CIRCLE},radius_unit", "10,20,30,1,mi", {}, {}, "the row's unit is mi"),
        (CIRCLE, "10,20,30,1", {}, {"channel": "all"}, "take out `channel`"),
        (CIRCLE, "10,20,30,1", {"lat": "latt"}, {}, "perhaps lat"),
        (CIRCLE, "10,20,30,1", {}, {"decimals": "."}, "perhaps decimal"),
        (CIRCLE, "10,20,30,1", {}, {"margin_db": "3"}, "expected a number"),
        (CIRCLE, "10,20,30,1", {}, {"date_order": "dmy"}, "choose from"),
        (CIRCLE, "10,20,30,1", {}, {"values": {"kind": {"a": "b"}}}, "choose from tv, zone"),
        (CIRCLE, "10,20,30,1\n10,21,30,1\n10,-20,30,1", {}, {}, "line 4.*longitudes negated"),
        (f"{MAST},erp_w", "10,20,30,99,50.000", {}, {}, 'decimal = "point"'),
        (f"{MAST},erp_w", '"10,5",20,30,99,50.000', {}, {"decimal": "."}, "may be thousands"),
        (CIRCLE, "10,20,30,1", {}, {"path": ""}, "`path` is missing"),
        (CIRCLE, "10,20,30,1", {}, {"holds": "zones", "margin_db": 3}, "only for a source"),
        (CIRCLE, "10,20,30,1", {"a": {"b": "unused"}}, {}, "in quotes"),
        (CIRCLE, "10,20,30,1", {}, {"values": {"name": {}}}, "a table only for"),
        (f"{CIRCLE},adjacent_km", "10,20,30,1,-1", {}, {}, "adjacent distance"),
        (f"{CIRCLE},lat_deg,lat_min", "10.5,20,30,1,10,45", {}, {}, "its parts make 10.75"),
        (f"{CIRCLE},lat_min", "10.5,20,30,1,45", {}, {}, "do not agree"),
        (f"{CIRCLE},lat_min,lat_sec", "10,20,30,1,4.5,9", {}, {}, "seconds as well"),
        (f"{CIRCLE},lat_hemisphere", "10,20,30,1,W", {}, {}, "look swapped"),
        (CIRCLE, "-10,20,30,1", {"lat": "lat_south"}, {}, "side is in doubt"),
        (CIRCLE, "10,20,16,1", {}, {}, "not VHF either; check `plan`"),
        (f"{CIRCLE},bandwidth", "10,20,30,1,12", {}, {}, "more than one channel"),
        (CIRCLE, "10,20,7,1", {}, {}, "every row is outside the plan's bands"),
        (f"{MAST},erp_w,antenna_height_m", "10,20,30,99,1,30 ft", {}, {}, "in a column of m"),
        (f"{MAST},erp_w", "10,20,30,1e999,1", {}, {}, "height '1e999' is not a number"),
        (f"{MAST},erp_w,pattern,pattern_rotation", "10,20,30,99,1,1 0.5,400", {}, {}, "degrees"),
        (f"{MAST},erp_w,pattern", "10,20,30,99,1,0:1 400:0.5", {}, {}, "outside 0 to 360"),
        (f"{MAST},erp_w", "", {}, {}, "no transmitters"),
        (f"{MAST},erp_w", "10,20,all,99,1", {}, {}, "all channels"),
        (f"{MAST},erp_w,antenna_height_m", "10,20,30,99,1,-5", {}, {}, "below the ground"),
        (f"{MAST},erp_w,radius_km", "10,20,30,99,1,far", {}, {}, "not a number"),
        (f"{MAST},erp_w,level_dbu", "10,20,30,99,1,200", {}, {}, "up to 120"),
        ("channel,haat_m,erp_w", "30,99,1", {}, {}, "no position; give a column the role"),
        ("geometry,channel,erp_w", f"{SQUARE},30,1", {}, {}, "is one point"),
        ("channel,geometry,radius_km", f"30,{SQUARE},50", {}, {}, "reaches beyond its outline"),
        ("channel,geometry,lat,lon", f"30,{SQUARE},13,20", {}, {}, "not where its geometry is"),
        (f"geometry,{CIRCLE}", f"{SQUARE},10,20,30,lots", {}, {}, "not a number"),
    ],
)
def test_what_stops_a_source(header, row, roles, keys, cause):
    with pytest.raises(InputError, match=f"(?s){cause}"):
        described_as(header, row, roles, **keys)


def test_only_a_list_of_zones_may_be_empty():
    assert described_as(CIRCLE, "", {}, holds="zones") == []
    with pytest.raises(InputError, match="no regions"):
        described_as(CIRCLE, "", {})
    TOML.unlink()
    init("--zones", as_geojson(ROWS)), answer(), as_geojson([])
    assert described() == []


def test_an_error_page_or_a_lost_sheet_is_no_empty_list_of_zones():
    init("--zones", as_ods(ROWS, Notes=[{"Read me": "hello"}])), answer()
    write_ods("in.ods", {"Notes": [["Read me"]]})
    with pytest.raises(InputError, match="'sheet: North' is listed, but is gone"):
        described()
    Path("in.ods").write_text("<html><body>Service unavailable</body></html>")
    with pytest.raises(InputError, match="error page"):
        described()


def test_a_folder_is_one_source():
    Path("in/old").mkdir(parents=True), Path("in/.half-written.csv").touch()
    init("--zones", Path(as_csv(ROWS[:1], "in/a.csv")).parent), answer()
    as_csv(ROWS[1:], "in/old/b.csv")
    assert len(described()) == 2
    assert load(TOML).feeds[0].source.files() == [Path("in/a.csv"), Path("in/old/b.csv")]
    Path("in/old/b.csv").write_text("Not found")
    with pytest.raises(InputError, match=r"b\.csv: no row has any.*'Not found'"):
        described()


def test_positions_may_be_trusted():
    rows = "10,20,30,1\n10,21,30,1\n10,-20,30,1"
    assert len(described_as(CIRCLE, rows, {}, trust_positions=True)) == 3


def test_several_columns_with_one_role():
    header, roles = "channel,a,b,c,d", {"a": "geometry", "b": "geometry", "c": "adjacent_km"}
    row = f"30,{SQUARE},{SQUARE.replace(' 10', ' 11')},5,1"
    outline, wide, narrow = described_as(header, row, roles | {"d": "adjacent_km"})
    assert outline.bounds == (20, 10, 20.1, 11.1) and wide.channels == (29, 31)
    assert wide.geometry.contains(narrow.geometry) and narrow.geometry.contains(outline.geometry)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lat,lat_deg,lat_min", ",10,30"),
        ("lat,lat_deg,lat_min", "10.5,,"),
        ("lat_deg,lat_min", "10,30"),
        ("lat,lat_min", "10.5,"),
        ("lat,lat_min", "10.5,30"),
        ("lat,lat_hemisphere", "10.5N,"),
    ],
)
def test_an_angle_in_parts(header, cells):
    (region,) = described_as(f"{header},lon,channel,radius_km", f"{cells},20,30,1", {})
    assert region.geometry.lat == 10.5


def test_a_category_may_be_called_unused():
    unused = {"kind": {"planned": "unused"}}
    (region,) = described_as(f"{CIRCLE},kind", "10,20,30,1,planned", {}, values=unused)
    assert (region.channels, region.zone) == ((30,), False)


def test_what_agrees_with_an_outline_stops_nothing():
    header, row = "channel,geometry,radius_km,plan,bandwidth", f"30,{SQUARE},5,itu8,8"
    (region,) = described_as(header, row, {})
    assert (region.channels, region.bounds) == ((30,), (20, 10, 20.1, 10.1))


def test_a_sheet_is_records_or_unused_and_records_need_a_header():
    init(as_xlsx(ROWS, Notes=[{"Read me": "hello"}]))
    answer({"sheet: Notes": "records"})
    with pytest.raises(InputError, match="sheet Notes: no row has any of the labels"):
        described()
    answer({"sheet: Notes": "empty"})
    with pytest.raises(InputError, match="'sheet: Notes' can only be records or unused"):
        described()


def test_a_source_lists_its_files():
    Path("tiles").mkdir(), Path("tiles/N10E020.hgt").touch()
    init(as_shapefile([row | {"erp_kw": 1} for row in ROWS]), "--terrain", "tiles")
    names = {file.name for file in load(TOML).feeds[0].source.files()}
    assert names == {"in.shp", "in.shx", "in.dbf", "in.prj", "in.cpg", "N10E020.hgt"}


def test_with_the_guessing_removed():
    Path("list.csv").write_text("lat,lon,channel,erp_kw,haat_m\n10,20,30,1,100\n")
    Path("area.json").write_text(shapely.to_geojson(shapely.box(15, 5, 25, 15)))
    init(as_xlsx(ROWS), "list.csv", area="area.json")
    answer()
    script = "import sys, tvwscast.cli; sys.modules['tvwscast.inputs.guessing'] = None; "
    script += "tvwscast.cli.main()"
    assert '"regions": 3,' in sh(sys.executable, "-c", script, "read", TOML, "--json")
