"""GeoJSON, and what it has in common with KML."""

import json
import socket

import pytest
from geofiles import GOOD, IN_UTM, RING, collection, feature, is_the_square, read, write_zip
from tvwscast import Circle, InputError, InputWarning, read_regions

pytestmark = pytest.mark.usefixtures("here")
COORDINATES = (
    f"<coordinates>{' <!-- a radial --> '.join(f'{x},{y},0' for x, y in RING)}</coordinates>"
)
CHANNEL = '<ExtendedData><Data name="channel"><value>21</value></Data></ExtendedData>'
PLACEMARK = (
    f"<Placemark>{CHANNEL}<Polygon><outerBoundaryIs><LinearRing>{COORDINATES}"
    "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
)


def kml(body):
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'


SAME = {
    "collection": collection(GOOD),
    "feature": json.dumps(GOOD),
    "sequence": f"\x1e{json.dumps(GOOD)}\n",
    "open-clockwise-3d": collection(feature("Polygon", [[[*p, 9] for p in RING[:0:-1]]])),
    "text-channel": collection(feature("MultiPolygon", [[RING]], channel="21")),
    "fcc": collection(
        feature("Point", [-98.995, 40.005], channel=None), *[feature("LineString", RING)] * 2
    ),
    "utm": collection(
        feature("Polygon", IN_UTM.__geo_interface__["coordinates"]),
        crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32614"}},
    ),
    "kml": kml(f"<Document><Folder>{PLACEMARK}</Folder></Document>"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_the_same_region(text, encoding):
    assert is_the_square(read(text, encoding))


def test_the_fccs_kml():
    point = "<Point><coordinates>-98.995,40.005</coordinates></Point>"
    point = f"<Placemark><name>MADE-UP</name>{point}</Placemark>"
    text = kml(point + f"<Placemark><LineString>{COORDINATES}</LineString></Placemark>" * 2)
    with pytest.raises(InputError, match="--channel"):
        read(text)
    regions = read(text, channel=(21,))
    assert is_the_square(regions) and regions[0].name == "MADE-UP"


def test_every_file_of_a_kmz():
    path = write_zip("in.kmz", {"doc.kml": kml(PLACEMARK), "more/other.kml": kml(PLACEMARK)})
    assert len(read_regions(path)) == 2


def test_a_point_with_a_radius_is_a_circle():
    assert read(collection(feature("Point", [2, 1], radius_km=3)))[0].geometry == Circle(1, 2, 3000)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (feature("Polygon", [RING], channel=None), "channel is missing"),
        (feature("Polygon", [[[float("nan"), 0], *RING]]), "NaN"),
        (feature("Polygon", [[p[::-1] for p in RING]]), "swapped"),
        (feature("Polygon", []), "no coordinates"),
        (feature("Polygon", [["a", "b"]]), "not lists"),
        (feature("LineString", RING[:3]), "not closed"),
        (feature("Point", [0, 0]), "needs a radius"),
        (feature("Point", RING[0], kind="zone"), "radius is missing"),
        (feature("Point", RING[0], radius_km=None), "radius is missing"),
        (feature("Polygon", [[[-180, 0], [10, 0], [10, 1], [-180, 1]]]), "either way round"),
        (feature("Blob", [RING]), "not a GeoJSON geometry"),
        (GOOD | {"geometry": None}, "no geometry"),
    ],
)
def test_a_bad_feature_is_named(bad, cause):
    with pytest.raises(InputError, match=f"in, feature 2: .*{cause}"):
        read(collection(GOOD, bad))


REFUSED = {
    "no regions": collection(),
    "line 1, column": collection(GOOD)[:-9],
    "nested deeper": "[" * 100_000,
    "limit of 64": kml("<a>" * 100 + "</a>" * 100),
    "not expanded": '<!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>',
    "not well-formed": kml(PLACEMARK)[:-4],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_named(cause):
    with pytest.raises(InputError, match=f"^in.*{cause}"):
        read(REFUSED[cause])


def test_no_file_makes_it_open_a_url():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a"
        for text in (
            kml(f"{PLACEMARK}<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"),
            f'<!DOCTYPE k [<!ENTITY a SYSTEM "{url}">]><kml>&a;</kml>',
            collection(GOOD, crs={"type": "link", "properties": {"href": url}}),
            f"<OGRVRTDataSource><SrcDataSource>/vsicurl/{url}</SrcDataSource></OGRVRTDataSource>",
        ):
            with pytest.raises(InputError):
                read(text)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_point_with_a_channel_and_no_radius_gets_a_warning():
    with pytest.warns(InputWarning, match="feature 2"):
        assert is_the_square(read(collection(GOOD, feature("Point", RING[0]))))


def test_a_marker_within_an_outline_on_every_channel():
    outline = feature("Polygon", [RING], channel="all")
    (region,) = read(collection(outline, feature("Point", [-98.995, 40.005], channel="all")))
    assert region.channels is None


def test_what_a_folder_or_a_kmz_leaves_unread_is_named(here):
    for name in ("licensed.json", "LICENSE"):
        (here / name).write_text(collection(GOOD))
    write_zip("in.kmz", {"doc.kml": kml(PLACEMARK), "more.csv": ""})
    with pytest.warns(InputWarning) as caught:
        assert len(read_regions(here)) == 2
    assert [str(warning.message).split()[-1] for warning in caught] == ["LICENSE", "more.csv"]
