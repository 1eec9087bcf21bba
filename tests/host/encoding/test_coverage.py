"""Where a payload answers, and which regions it carries."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Proj
from support import ISSUED, SHAPES, away, blocked, circles, cli, drawn, encode, free, opened
from tvwscast import Area, Circle, InputWarning, Region
from tvwscast.encoding import scope
from tvwscast.errors import ProofError
from tvwscast.payload.envelopes import envelopes_of

WIDE = Area.box(-5, -5, 5, 5)


def coast():
    """Far more vertices than a payload can carry, with lakes and islets."""
    rng = np.random.default_rng(0)
    turn = rng.uniform(0, 2 * np.pi, 500)
    places = np.column_stack([np.cos(turn), np.sin(turn)]) * rng.normal(1, 0.015, (500, 1))
    rocks = shapely.buffer(shapely.points(places), rng.uniform(0.002, 0.02, 500))
    return (shapely.Point(0, 0).buffer(1) | shapely.union_all(rocks[20:])) - shapely.union_all(
        rocks[:20]
    )


@pytest.mark.parametrize("lon", [0, 180])
@pytest.mark.parametrize("name", ["holes", "parts", "spiral", "coast"])
def test_coverage_rounds_inward(name, lon):
    shape = drawn(SHAPES.get(name) or coast(), 50, lon, 300e3)
    payload = opened([Region(Circle(50, lon, 250e3), (20,))], area=Area(shape))
    rng = np.random.default_rng(0)
    edge = shapely.get_coordinates(shape.segmentize(0.002))
    west, south, east, north = shape.bounds
    anywhere = rng.uniform((west, south), (east, north), (20_000, 2))
    x, y = np.vstack([anywhere, edge + rng.normal(0, 1e-3, edge.shape)]).T
    verdicts = payload.query_many(y, (x + 180) % 360 - 180, at=ISSUED)
    inside, answered = shapely.contains_xy(shape, x, y), verdicts.status == "ok"
    assert not verdicts.free[~inside].any() and not answered[~inside].any()
    assert answered[:20_000].sum() > 0.97 * inside[:20_000].sum()


def test_a_box_across_the_dateline():
    payload = opened([Region(Circle(0, 180, 1e3), (20,))], area=Area.box(179, -1, -179, 1))
    lons = [178.9999999, 179, 180, -180, -179, -178.9999999, 0]
    statuses = payload.query_many([0] * 7, lons, at=ISSUED).status
    assert [status == "ok" for status in statuses] == [False, True, True, True, True, False, False]


def test_the_default_box_round_a_region_cut_at_the_dateline():
    halves = shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1)
    assert encode([Region(halves, (20,))]).area.bounds == (178.999, -0.001, -178.999, 1.001)


@pytest.mark.parametrize("east", [180, 179.9999])
def test_the_default_box_round_regions_that_ring_the_earth(east):
    regions = [Region(shapely.box(*ends), (20,)) for ends in ((-180, 0, 1, 1), (0, 0, east, 1))]
    assert Area.around(regions).bounds == (-180, -0.001, 180, 1.001)


def test_an_area_stops_at_the_limit_of_latitude():
    area = Area(shapely.Polygon([(0, 80), (20, 80), (10, 89)]))
    payload = opened([Region(Circle(82, 10, 1e3), (20,))], area=area)
    assert blocked(payload, 84.9, 10) == set() and not free(payload, 85.1, 10)


def test_a_cut_is_smaller_and_keeps_all_that_can_matter():
    outside = Region(Circle(*away(-30, -19.9, 90, 99e3 + 5e3), 5e3), (69,))
    regions = [*(r for r in circles(300) if r.channels != (69,)), outside]
    cut = opened(regions, area=Area.box(-20.1, -30.1, -19.9, -29.9))
    assert len(cut.data) < len(encode(regions).data) and len(envelopes_of(cut)) < 200
    assert 69 in blocked(cut, -30, -19.9, 99.01)


def test_an_area_with_no_regions_is_all_free_with_a_warning():
    with pytest.warns(InputWarning, match="all of it is free"):
        payload = opened(circles(3), area=WIDE)
    assert blocked(payload, 0, 0) == set()


@pytest.mark.parametrize(("lat", "lon"), [(50, 0), (-70, 180)])
@pytest.mark.parametrize("name", ["holes", "parts", "spiral", "coast"])
def test_a_margin_holds_the_whole_outline_and_nothing_past_it(name, lat, lon):
    shape = drawn(SHAPES.get(name) or coast(), lat, lon, 300e3)
    payload = opened([Region(Circle(lat, lon, 250e3), (20,))], area=Area(shape, 10))
    west, south, east, north = shape.bounds
    around = np.random.default_rng(0).uniform(
        (west - 1, south - 1), (east + 1, north + 1), (9000, 2)
    )
    x, y = np.vstack([around, shapely.get_coordinates(shape.segmentize(0.01))]).T
    answered = payload.query_many(y, (x + 180) % 360 - 180, at=ISSUED).status == "ok"
    flat = Proj(proj="aeqd", ellps="WGS84", lat_0=lat, lon_0=lon)
    plane = shapely.transform(shape.segmentize(0.05), flat, interleaved=False)
    beyond_m = shapely.distance(plane, shapely.points(*flat(x[:9000], y[:9000])))
    assert answered[9000:].all() and answered[:9000][beyond_m == 0].all()
    assert 2000 < beyond_m[answered[:9000]].max() <= 10_010


@pytest.mark.parametrize("margin_km", [0, 30])
def test_a_coverage_that_strays_is_caught(monkeypatch, margin_km):
    area, real = Area(drawn(SHAPES["c"], 0, 0, 300e3), 5), scope.coverage_of
    monkeypatch.setattr(scope, "coverage_of", lambda _: real(replace(area, margin_km=margin_km)))
    with pytest.raises(ProofError):
        encode([Region(Circle(0, 0, 250e3), (20,))], area=area)


def test_encode_names_what_it_gives_up_and_warns_of_the_default_box(here):
    shape = drawn(coast(), 50, 0, 300e3)
    (here / "area.json").write_text(json.dumps(shape.__geo_interface__))
    (here / "in.csv").write_text("channel,lat,lon,radius_km\n21,50,0,5\n")
    cli("keygen", "-o", "op")
    command = "encode", "in.csv", "--key", "op.key", "-o", "out"
    inward = cli(*command, "--area", "area.json")
    assert "given up 1" in inward.out and "--area-margin-km" in inward.out and not inward.err
    assert "all of it" in cli(*command, "--area", "area.json", "--area-margin-km", 20).out
    assert "signed for the box" in cli(*command).err
