"""Shapes in JSON and in a table's cells, and the coordinate systems that they are in."""

import json

import pytest
import shapely
from geofiles import GOOD, IN_UTM, RING, SQUARE, collection, feature, is_the_square, read
from pyproj import CRS
from tvwscast import Circle, InputError, InputWarning

pytestmark = pytest.mark.usefixtures("here")


def esri(geometry, fields=(), **members):
    features = [{"attributes": {"channel": 21, **dict(fields)}, "geometry": geometry}]
    return json.dumps({"spatialReference": {"wkid": 4326}, "features": features} | members)


def topology(shape, **members):
    objects = {"a": {"properties": {"channel": 21}, **shape}}
    return json.dumps({"type": "Topology", "arcs": [RING], "objects": objects} | members)


def cell(shape, header="channel", row="21"):
    quoted = str(shape).replace('"', '""')
    return f'{header},geometry\n{row},"{quoted}"\n'


def within(depth, shape):
    for _ in range(depth):
        shape = {"type": "GeometryCollection", "geometries": [shape]}
    return shape


SAME = {
    "esri-rings": esri({"rings": [RING[::-1]]}),
    "esri-path": esri({"paths": [RING]}),
    "esri-wkt": esri(
        {"rings": [IN_UTM.exterior.coords[:]]}, spatialReference={"wkt": CRS(32614).to_wkt()}
    ),
    "topojson": topology(
        {"type": "Polygon", "arcs": [[0, -2]]},
        transform={"scale": [0.01, 0.01], "translate": [-99, 40]},
        arcs=[[[0, 0], [1, 0], [0, 1]], [[0, 0], [0, 1], [1, 0]]],
    ),
    "geometry-collection": collection(GOOD | {"geometry": within(2, GOOD["geometry"])}),
    "member-given-twice": collection(GOOD).replace('"channel": 21', '"channel": 21, "channel": 21'),
    "records": json.dumps([{"channel": "2.1e+01", "wkt": SQUARE.wkt}]),
    "wkt-over-lines": cell(SQUARE.wkt.replace(", ", ",\n").replace("\n", " ", 2)),
    "wkt-with-srid": cell(f"SRID=32614;{IN_UTM.wkt}"),
    "wkb": cell(f"\\x{SQUARE.wkb_hex}"),
    "wkb-with-srid": cell(shapely.to_wkb(shapely.set_srid(IN_UTM, 32614), True, include_srid=True)),
    "geojson-in-a-cell": cell(json.dumps(GOOD["geometry"])),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_the_same_region(text):
    assert is_the_square(read(text))


def test_esri_points():
    found = read(esri({"points": [[20, 10], [21, 11]]}, {"radius_km": 1}))
    assert [region.geometry for region in found] == [Circle(10, 20, 1000), Circle(11, 21, 1000)]


def test_an_esri_hole_runs_anticlockwise_within_a_clockwise_ring():
    def box(low, high, ccw):
        return shapely.box(low, low, high, high, ccw=bool(ccw)).exterior.coords[:]

    shell, hole, island, astray = box(1, 7, 0), box(2, 6, 1), box(3, 5, 0), box(8, 9, 1)
    pond = box(3.5, 4.5, 1)
    (region,) = read(esri({"rings": [pond, hole, shell, astray, island]}))
    covered = [region.geometry.covers(shapely.Point(at, at)) for at in (1.5, 2.5, 3.2, 4, 8.5)]
    assert covered == [True, False, True, False, True]


def test_a_repaired_ring_keeps_a_sound_hole():
    spiked = [[1, 1], [5, 1], [5, 5], [6, 6], [5, 5], [1, 5], [1, 1]]
    with pytest.warns(InputWarning, match="covered whole"):
        (region,) = read(collection(feature("Polygon", [spiked, [[2, 2], [4, 2], [4, 4], [2, 4]]])))
    covered = [region.geometry.intersects(shapely.Point(at, at)) for at in (1.5, 3, 5.9)]
    assert covered == [True, False, True]


def in_system(code, ring):
    return collection(feature("Polygon", [ring]), crs=code)


REFUSED = {
    "quantized": esri({"rings": [RING]}, transform={"scale": [1, 1]}),
    "no wkid and no wkt": esri({"rings": [RING]}, spatialReference={"name": "local"}),
    "has no wkid": esri({"rings": [RING]}, spatialReference="4326"),
    "true curves": esri({"curveRings": [RING]}),
    "not valid TopoJSON": topology({"type": "Polygon", "arcs": [[7]]}),
    "has no coordinates": topology({"type": "Polygon", "arcs": []}),
    "feature 1: it has no geometry": topology({"type": None}),
    "objects are nested deeper": topology(within(70, {"type": "Point"})),
    "features member is not a list": json.dumps({"features": GOOD}),
    "feature 2: it has no geometry": json.dumps([GOOD, None]),
    "two different members called 'channel'": collection(GOOD).replace("21", '21, "channel": 30'),
    "must name a code": collection(GOOD, crs={"type": "name"}),
    "geometry is nested deeper": collection(GOOD | {"geometry": within(70, GOOD["geometry"])}),
    "members are nested deeper": collection(GOOD).replace("21", '[{"a":' * 40 + "1" + "}]" * 40),
    "not lists of longitude": collection(feature("LineString", [[1], [2]])),
    "'geometries.geometry.radius_km'": collection(
        GOOD | {"geometry": within(1, GOOD["geometry"] | {"radius_km": 80})}
    ),
    "cut short": cell(SQUARE.wkt[:-1]),
    "cannot be read: it is neither WKT nor WKB": cell("POLYGON ((1 2, x))"),
    "the geometry cannot be read": cell('{"type": "Point", "coordinates": [1, 2]'),
    "SRID is not that of its other": cell(
        f"SRID=32614;{IN_UTM.wkt}", "channel,lat,lon", "21,40,-99"
    ),
    "'EPSG:99999' is unknown": in_system("EPSG:99999", RING),
    "cannot be converted to WGS 84 accurately": in_system("EPSG:4008", RING),
    "too large for their": in_system("EPSG:32614", [[0, 0], [1e12, 0], [0, 1e12]]),
    "outside their coordinate system": in_system("EPSG:32614", [[1e9, 1e9]] * 4),
    "round a pole": in_system(None, [[-170, 80], [-60, 80], [60, 80], [170, 80]]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_refused(cause):
    with pytest.raises(InputError, match=f"^in.*{cause}"):
        read(REFUSED[cause])


def test_a_modern_datum_needs_no_known_shift():
    assert is_the_square(read(in_system("EPSG:4019", RING)))


@pytest.mark.parametrize("other", ["POINT (20 10)", "see the map"])
def test_a_cell_that_is_only_guessed_to_be_a_shape_gives_way_to_a_position(other):
    (region,) = read(cell(other, "channel,lat,lon,radius_km", "21,10,20,5"))
    assert region.geometry == Circle(10, 20, 5000)


def test_a_point_that_is_not_at_its_rows_position():
    with pytest.raises(InputError, match=r"line 2: .*'geometry'"):
        read(cell("POINT (21 10)", "channel,lat,lon,radius_km", "21,10,20,5"))


def test_a_circle_that_leaves_the_outline_beside_it_is_protected_too():
    text = collection(feature("Polygon", [RING], lat=40.005, lon=-98.995, radius_km=5))
    with pytest.warns(InputWarning, match="as well as the outline"):
        assert [region.geometry for region in read(text)] == [SQUARE, Circle(40.005, -98.995, 5000)]
    assert is_the_square(read(text.replace('"radius_km": 5', '"radius_km": 0.1')))
