"""KML and GML."""

import pytest
import shapely
from geofiles import RING, SQUARE, is_the_square, read
from tvwscast import Circle, InputError, InputWarning

pytestmark = pytest.mark.usefixtures("here")


def listed(form, between=" "):
    return between.join(form.format(x=x, y=y) for x, y in RING)


def nest(tags, inner):
    for tag in reversed(tags.split()):
        inner = f"<{tag}>{inner}</{tag}>"
    return inner


def gml(shape, fields="", system="EPSG:4326", beside="", root=""):
    """`system` is declared once, on the collection's bounds."""
    bounds = f'<boundedBy><Envelope srsName="{system}"/></boundedBy>' if system else ""
    member = nest("featureMember mast", f"<channel>21</channel>{fields}<at>{shape}</at>")
    return f'<c xmlns="http://www.opengis.net/gml" {root}>{bounds}{member}{beside}</c>'


POS_LIST = nest("posList", listed("{x} {y}"))
POLYGON = nest("Polygon exterior LinearRing", POS_LIST)
POINT = nest("Point pos", "20 10")
GML = {
    "gml2": gml(nest("Polygon outerBoundaryIs LinearRing coordinates", listed("{x}, {y}"))),
    "decimal-commas": gml(
        nest("LineString", '<coordinates cs=";" ts="|" decimal=",">{}</coordinates>').format(
            listed("{x};{y}", "|").replace(".", ",")
        )
    ),
    "heights": gml(
        f'<LineString srsDimension="3"><posList>{listed("{x} {y} 9")}</posList></LineString>'
    ),
    "latitude-first": gml(
        nest("LinearRing posList", listed("{y} {x}")), system="urn:ogc:def:crs:EPSG::4326"
    ),
    "multi": gml(nest("MultiSurface surfaceMember", POLYGON)),
    "envelope": gml(
        nest("Envelope", nest("lowerCorner", "-99 40") + nest("upperCorner", "-98.99 40.01"))
    ),
}


@pytest.mark.parametrize("text", GML.values(), ids=GML)
def test_the_same_region_in_gml(text):
    assert is_the_square(read(text))


def test_gml_with_no_system():
    with pytest.warns(InputWarning, match="longitude and latitude are assumed"):
        assert is_the_square(read(gml(POLYGON, system="")))


def test_a_gml_length_has_its_own_unit():
    (region,) = read(gml(POINT, '<radius uom="urn:ogc:def:uom:UCUM::[nmi_i]">2</radius>'))
    assert region.geometry == Circle(10, 20, 3704)


BAD_GML = {
    "feature that is a link": gml(POLYGON, beside='<featureMember href="other.gml"/>'),
    "in no feature": gml(POLYGON, beside=POINT),
    "one page of a download": gml(POLYGON, root='numberMatched="2"'),
    "collection within a collection": gml(POLYGON, nest("member", "")),
    "different coordinate systems": gml('<Point srsName="EPSG:4326"/><Point srsName="EPSG:4267"/>'),
    "names no code": gml(POLYGON, system="local"),
    "a Circle is not read": gml(nest("Circle", POS_LIST)),
    "an? Arc is not read": gml(nest("Curve segments Arc", POS_LIST)),
    "an? ArcString is not read": gml(nest("MultiCurve curveMember ArcString", POS_LIST)),
    "its geometry is a link": gml(POLYGON, '<contour href="#a"/>'),
    "a part of its geometry is a link": gml(nest("MultiSurface", '<surfaceMember href="#a"/>')),
    "one outer boundary": gml(nest("Polygon interior LinearRing", POS_LIST)),
    "no coordinates": gml("<Point/>"),
    "not pairs": gml(nest("LineString posList", "1 2 3")),
    "not pairs of numbers": gml(nest("Point pos", "1")),
}


@pytest.mark.parametrize("cause", BAD_GML)
def test_gml_that_is_refused(cause):
    with pytest.raises(InputError, match=f"^in.*{cause}"):
        read(BAD_GML[cause])


COORDINATES = nest("coordinates", listed("{x},{y}"))
OUTLINE = nest("LinearRing", COORDINATES)


def data(value):
    return f'<Data name="channel"><value>{value}</value></Data>'


CHANNEL = nest("ExtendedData", data(21))


def kml(inner, beside=""):
    return nest("kml Document", beside + nest("Placemark", inner))


def table(*rows):
    cells = ("".join(nest("td", cell) for cell in row) for row in rows)
    return nest("description table", "".join(nest("tr", row) for row in cells))


@pytest.mark.parametrize(
    ("fields", "channels"),
    [
        (table(["Owner", "Alder"], ["Channel:", 21]), (21,)),
        (table(["Owner", "Town", "Channel"], ["Alder", "Birch", 21]), (21,)),
        (
            '<ExtendedData><SimpleArrayData name="channel"><value>21</value><value>30</value>'
            "</SimpleArrayData></ExtendedData>",
            (21, 30),
        ),
        (nest("ExtendedData station channel", 21), (21,)),
    ],
    ids=["labels-down", "labels-across", "array", "own-schema"],
)
def test_where_kml_may_give_a_channel(fields, channels):
    column = (("channel", "description.Channel"),) if "<table>" in fields else ()
    (region,) = read(kml(fields + OUTLINE), column=column)
    assert region.channels == channels and shapely.equals(region.geometry, SQUARE)


TWO_VALUES = nest("ExtendedData", data(21) + data(30))
BAD_KML = {
    "in no Placemark": kml(CHANNEL + OUTLINE, OUTLINE),
    "a document: it has two different values": kml(CHANNEL + OUTLINE, TWO_VALUES),
    "placemark 1: it has two different values": kml(TWO_VALUES + OUTLINE),
    "Document.channel": kml(CHANNEL + OUTLINE, nest("ExtendedData", data(30))),
    "one outer boundary": kml(CHANNEL + nest("Polygon innerBoundaryIs", OUTLINE)),
    "a track encloses no area": kml(CHANNEL + nest("Track coord", "20 10 0")),
    "no KML geometry": kml(CHANNEL + nest("Circle", COORDINATES)),
    "not longitude,latitude pairs": kml(CHANNEL + nest("Point coordinates", "20 10")),
    "pairs with spaces between": kml(CHANNEL + nest("Point coordinates", "20E,10N")),
}


@pytest.mark.parametrize("cause", BAD_KML)
def test_kml_that_is_refused(cause):
    with pytest.raises(InputError, match=f"^in.*{cause}"):
        read(BAD_KML[cause])
