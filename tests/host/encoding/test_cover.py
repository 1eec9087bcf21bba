"""Whatever the shape, size and place, the C decoder blocks all of it."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ISSUED, SHAPES, away, circles, contours, drawn, encode, free, mixture, opened
from tvwscast import Area, BudgetError, Circle, Payload, Region, Separation, verify
from tvwscast.payload.envelopes import envelopes_of

PLACES = {"equator": (0, 0), "south": (-45, 170), "dateline": (20, 180), "arctic": (79, -100)}


def audited(regions, separation=(), probes=4000, **options):
    try:
        encoded = encode(regions, **options)
    except BudgetError as error:  # The fixed margins are a large share of a tiny or thin shape.
        encoded = encode(regions, **options | {"max_loss": 2 * error.nearest})
    audit = verify(Payload(encoded.data), regions, Separation(*separation), probes=probes)
    assert audit.violations == 0, audit.examples
    assert audit.boundary_probes > 0
    return encoded, audit


@pytest.mark.parametrize(
    ("size_m", "place"), list(zip((1, 300, 500e3, 40e3), PLACES.values(), strict=True))
)
@pytest.mark.parametrize("name", SHAPES)
def test_awkward_polygons(name, size_m, place):
    encoded, audit = audited([Region(drawn(SHAPES[name], *place, size_m), (20,))], max_loss=3)
    assert encoded.loss_percent == pytest.approx(audit.loss_percent, rel=0.1)
    assert encoded.loss_percent <= 3 or size_m <= 300


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.floats(-1, 1), st.floats(-1, 1)), min_size=3, max_size=12),
    st.floats(-75, 75),
    st.sampled_from([-180, -179.9, 0, 33, 179.99]),
    st.floats(0, 5.5),
    st.sampled_from([1, 30, 1000]),
    st.sampled_from([(), (0.1, 0.1), (14.3, 0.7, 30), (100,)]),
)
def test_scribbles(corners, lat, lon, log_size, max_loss, separation):
    line = shapely.LineString(corners).buffer(0.02, quad_segs=2)
    shape = drawn(line, lat, lon, 10**log_size).buffer(0)
    world = Area.box(-180, -85, 180, 85)
    audited([Region(shape, (20,))], separation, 1500, max_loss=max_loss, area=world)


@settings(max_examples=60)
@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(0, 500e3), st.floats(0, 100))
def test_circles_with_any_separation(lat, lon, radius_m, co_km):
    world = Area.box(-180, -85, 180, 85)
    audited([Region(Circle(lat, lon, radius_m), (20,))], (co_km,), 1000, area=world)


def test_holes_and_bays_stay_free():
    regions = [
        Region(drawn(SHAPES[name], 10, 10, 50e3), (channel,))
        for channel, name in ((20, "holes"), (21, "c"), (22, "keyhole"))
    ]
    assert {20, 21, 22} <= set(free(opened(regions), *away(10, 10, 90, 20e3)))


def test_a_polygon_over_the_limit_is_split_and_covered_by_both_readings():
    country = Region(shapely.box(-10, 40, 20, 55), (20,))
    encoded, audit = audited([country], probes=30_000, area=Area.box(-20, 30, 30, 60))
    payload = Payload(encoded.data)
    assert len(envelopes_of(payload)) > 4 and audit.loss_percent < 1.1
    assert 20 not in free(payload, 55.8, 5) + free(payload, 40.01, 5)


def test_an_arm_that_ends_where_the_polygon_is_split_is_covered():
    comb = shapely.box(0, 0, 12, 1) | shapely.box(0, 0, 1, 3) | shapely.box(0, 2, 6, 3)
    encoded, _ = audited([Region(comb, (20,))])
    payload = Payload(encoded.data)
    assert len(envelopes_of(payload)) == 2 and 20 not in free(payload, 2.5, 6)


@pytest.mark.parametrize("separation", [(), (0.1,), (4, 0.2), (14.3, 0.7, 60), (39.5, 1.7)])
def test_everything_at_once(separation):
    encoded, audit = audited(mixture(), separation, 30_000)
    assert encoded.loss_percent == pytest.approx(audit.loss_percent, rel=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"bits": 0},
        {"bits": 3, "method": "uniform"},
        {"bits": 3, "method": "even-odd", "seed": 1},
        {"harmonics": 0},
        {"harmonics": 48},
        {"harmonics": 5, "method": "truncate"},
    ],
    ids=str,
)
def test_the_papers_methods(options):
    encoded, audit = audited(mixture(), probes=10_000, **options)
    assert encoded.loss_percent == pytest.approx(audit.loss_percent, rel=0.02)


def test_least_area_beats_truncation_and_more_harmonics_beat_fewer():
    losses = [
        encode(contours(10), harmonics=order, method=method).loss_percent
        for order in (2, 11)
        for method in ("truncate", "least-area")
    ]
    assert losses == sorted(losses, reverse=True)


def test_many_regions_on_one_site():
    regions = [Region(Circle(1, 2, 100 * n), (2 + n % 68,)) for n in range(1, 400)]
    audited(regions + circles(50), probes=20_000)


def test_the_order_of_input_does_not_matter():
    regions = [*mixture(), *circles(50, 1)]
    shuffled = [regions[i] for i in np.random.default_rng(0).permutation(len(regions))]
    assert encode(shuffled).data == encode(regions).data


@pytest.mark.parametrize("options", [{}, {"harmonics": 6}, {"bits": 2}], ids=str)
def test_a_sliver_as_thin_as_a_float_survives_splitting(options):
    sliver = shapely.Polygon([(100, -3), (100.00000000000001, 11), (100, 30)])
    parts = shapely.from_wkt("MULTIPOLYGON (EMPTY, ((0 0, 1 0, 1 1, 0 0)))")
    payload = opened([Region(sliver, (20,)), Region(parts, (30,))], **options)
    verdicts = payload.query_many(np.linspace(-3, 30, 999), [100] * 999, at=ISSUED)
    assert set(verdicts.status) == {"ok"} and not verdicts.free[:, 20].any()
