"""Lists as people have them, read with no description."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest
from geofiles import read, write_ods
from support import DATA, ROOT, cli, needs_data
from tvwscast import InputError, InputWarning, ReadOptions, read_regions
from tvwscast.inputs.reading import read_lists, read_points

pytestmark = pytest.mark.usefixtures("here")


def masts(text, **options):
    Path("list").write_text(text, "utf-8")
    return read_lists(["list"], ReadOptions(**{"plan": "itu8"} | options), None, False)[0]


@pytest.mark.parametrize(
    ("lat", "lon", "sign"),
    [
        ("103036N", "0201500E", 1),
        ("103036.0 S", "201500 w", -1),
        ("N103036", "E0201500", 1),
        ("10N30 36", "020E15 00", 1),
        ("10S3036", "020W1500", -1),
        ("10N3036", "020E1500", 1),
    ],
)
def test_packed_angles(lat, lon, sign):
    (region,) = read(f"channel,lat,lon,radius_km\n30,{lat},{lon},1")
    assert (region.geometry.lat, region.geometry.lon) == pytest.approx((sign * 10.51, sign * 20.25))


@pytest.mark.parametrize("lon", ["20E15", "02015E", "0206100E", "0201500N", "0201500"])
def test_packed_angles_in_doubt(lon):
    with pytest.raises(InputError, match="longitude"):
        read(f"channel,lat,lon,radius_km\n30,10,{lon},1")


def test_lettered_channels():
    (region,) = read("channel,lat,lon,radius_km\nK30 C31 E 32 k40-K41,10,20,1")
    assert region.channels == (30, 31, 32, 40, 41)
    with pytest.raises(InputError, match="not a channel"):  # Europe's E5 is not America's 5.
        read("channel,lat,lon,radius_km\nE5,10,20,1")


def test_the_order_of_day_and_month():
    def ends(*cells, **options):
        rows = "".join(f"zone,30,10,20,1,{cell}\n" for cell in cells)
        text = f"kind,channel,lat,lon,radius_km,end\n{rows}"
        return [region.end.month for region in read(text, timezone="UTC", **options)]

    assert ends("03/04/2030 18:00", "31/01/2030 18:00") == [4, 1]
    assert ends("3/4/2030 6:00 PM", "1/31/2030 6:00 PM") == [3, 1]
    assert ends("03/04/2030 18:00", date_order="day-first") == [4]
    with pytest.raises(InputError, match="--date-order"):
        ends("03/04/2030 18:00")
    with pytest.raises(InputError, match="all one way"):
        ends("31/01/2030", "01/31/2030")


def test_older_and_open_workbooks():
    header = ["name", "kind", "channel", "lat", "lon", "radius_km", "end"]
    row = ["MADE-UP", "zone", 30, 10.5, 20.5, 2, datetime(2090, 1, 31, 18)]
    for path in (write_ods("in.ods", {"B": [header, row]}), ROOT / "tests/cases/bookings.xls"):
        (region,) = read_regions(path, ReadOptions(timezone="UTC"))
        assert (region.channels, region.geometry.radius_m) == ((30,), 2000)
        assert region.end == row[-1].replace(tzinfo=UTC) and region.source.endswith("row 2")
        Path("cut").write_bytes(Path(path).read_bytes()[:600])
        with pytest.raises(InputError, match="cut: "):
            read_regions("cut")


def test_each_nested_multiplex_has_its_own_power():
    muxes = [{"channel": "K30", "erp_kw": 10}, {"channel": "K33", "erp_kw": 1}]
    site = {"lat": 10, "lon": 20, "staff": [{"who": "A"}, {"who": "B"}], "muxes": muxes}
    point = {"type": "Point", "coordinates": [20, 10]}
    for document in ({"sites": [site]}, {"geometry": point, "properties": {"muxes": muxes}}):
        found = masts(json.dumps(document))
        assert [(each.channels, each.erp_dbw) for each in found] == [((30,), 40), ((33,), 30)]


def test_nested_lists_may_not_multiply_without_limit():
    site = {"lat": 1, "lon": 2, "erp_kw": 1, "a": [{"ch": 21}] * 101, "b": [{"ch": 22}] * 100}
    with pytest.raises(InputError, match="limit of 10000 records"):
        masts(json.dumps([site]), column=(("channel", "a.ch"), ("channel", "b.ch")))


def test_a_point_with_half_a_position():
    Path("in").write_text('[{"lat": 10, "lon": 20}, {"lat": 10}]')
    points, problems = read_points("in")
    assert points[0].tolist() == [10, 20] and problems == [
        "in, feature 2: the longitude is missing"
    ]


@pytest.mark.filterwarnings("ignore::tvwscast.InputWarning")
@pytest.mark.parametrize(
    ("label", "cell"),
    [
        ("radius_km", ""),
        ("Radius remark", "none set aside"),
        ("field_dbuv", ""),
        ("ERP basis", "licensed"),
        ("erp_kw_note", "as in the licence of 2019"),
        ("HAAT method", "eight radials"),
        ("Pattern basis", "measured"),
        ("azimuth", ""),
    ],
)
def test_an_empty_or_remark_column_stops_nothing(label, cell):
    (mast,) = masts(f"lat,lon,channel,erp_kw,haat_m,pattern,{label}\n10,20,30,1,99,1 0.5,{cell}")
    assert (mast.erp_dbw, mast.haat_m) == (30, 99)


@pytest.mark.parametrize(("label", "cell"), [("ERP max", "about 5 kW"), ("Main lobe", "south")])
def test_words_that_may_be_a_value_stop_it(label, cell):
    with pytest.raises(InputError, match=label):
        masts(f"lat,lon,channel,erp_kw,haat_m,pattern,{label}\n10,20,30,1,99,1 0.5,{cell}")


def test_a_word_that_is_not_known_beside_an_analogue_standard():
    (mast,) = masts("lat,lon,channel,erp_kw,Service,System\n10,20,30,1,PAL,T2")
    assert mast.services == ("analogue", "digital")


def test_a_mark_that_may_be_for_thousands():
    text = "lat;lon;channel;ERP (W);HAAT;mast height\n10.5;20.5;30;10.000;1.200;30.000\n"
    for more in ("", "11.5;20.5;31;1.000.000;90;30.000"):
        with pytest.warns(InputWarning, match="--decimal"):
            mast = masts(text + more)[0]
        assert (mast.erp_dbw, mast.haat_m, mast.mast_m) == (40, 1200, 30)
    assert masts(text, decimal="point")[0].erp_dbw == 10


def test_what_was_passed_over_is_named_once():
    Path("list.csv").write_text(
        "lat,lon,channel,erp_kw,haat_m,Einheit,R2,Owner,Blank,Skip\n10,20,30,1,99,kW,K33,Hill,,5"
    )
    result = cli("contours", "list.csv", "--ignore-column=Skip", "-o", "out.json")
    assert result.err.count("warning") == 1 and "tvwscast init" in result.err
    assert result.err.endswith("list.csv: Einheit, R2\n")
    assert "bounds (W,S,E,N)  19.5" in result.out
    cli("keygen", "-o", "k")
    assert cli("encode", "out.json", "--key=k.key", "--area=19,9,21,11", "-o", "a.tvws").err == ""


@pytest.mark.parametrize(
    ("place", "slip"),
    [("40,75", "longitudes"), ("-40,-75", "latitudes"), ("-75,40", "swapped"), ("20,-157", None)],
)
def test_encode_warns_when_it_signs(place, slip):
    rows = [f"30,{each},9,1.5" for each in (place, "39,-76", "42,-71")]
    Path("in.csv").write_text("\n".join(["channel,lat,lon,radius_km,Rayon2", *rows]))
    cli("keygen", "-o", "k")
    assert "warning" not in cli("encode", "in.csv", "-o", "a.tvws").err
    result = cli("encode", "in.csv", "-o", "b.tvws", "--key", "k.key")
    assert result.code == 0 and "in.csv: Rayon2" in result.err
    assert slip in result.err and "line 2" in result.err if slip else "line" not in result.err


@needs_data
def test_the_fcc_listing_as_transmitters():
    path = DATA / "samples/fcc-tvquery-current.txt"
    found, _ = read_lists([path], ReadOptions(plan="us"), None, True)
    last = found[-1]
    assert [each.channels for each in found] == [(2,), (4,), (12,), (12,), (25,)]
    assert (last.name, last.erp_dbw, last.services) == ("WJAR", 60, ("digital",))
    assert (last.haat_m, last.amsl_m, last.mast_m) == (302, 331, 270.7)
    assert (last.lat, last.lon) == pytest.approx((41.86539, -71.28686))


def test_a_name_that_is_only_partly_understood():
    with pytest.warns(InputWarning, match=r"'ERP \(x100 W\)' is taken for erp"):
        (mast,) = masts(
            "lat,lon,channel,ERP (x100 W),Former analog standard,Contour dBu (city)\n"
            "10,20,30,5,PAL,80"
        )
    assert mast.services == ("analogue", "digital") and not mast.level_is_certain


def test_a_unit_in_a_title_is_warned_of():
    Path("list").write_text("Leistung in kW\nlat,lon,channel,ERP,haat_m\n10,20,30,5,99")
    assert "list: note" in cli("contours", "list", "--power-unit=W", "-o", "out").err
