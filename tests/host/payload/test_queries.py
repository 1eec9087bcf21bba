"""Separation, plans and zones, as the C decoder applies them."""

import numpy as np
import pytest
import shapely
from support import HOUR, ISSUED, KEY, away, blocked, drawn, encode, free, opened
from tvwscast import Area, Circle, Payload, Region, renew
from tvwscast.audit.probes import Truth
from tvwscast.model.plans import PLANS

WIDE = Area.box(-5, -5, 5, 5)


def test_the_whole_disc_must_be_clear_not_just_its_radial():
    """Beside a lobe, the contour is near although it is far along the ray from the site."""
    turn = np.radians(np.arange(360))
    lobed = (0.6 + 0.4 * np.cos(4 * turn))[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    region = Region(drawn(shapely.Polygon(lobed), 0, 0, 100e3), (20,))
    payload, place = opened([region], harmonics=4, area=WIDE), away(0, 0, 45, 70e3)
    gap_km = Truth(region).distance_m(*place) / 1000
    assert gap_km < 30  # Along the ray it is 50.
    assert blocked(payload, *place, gap_km) == {20}
    assert blocked(payload, *place, gap_km - 0.3) == set()


@pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)
def test_adjacent_means_adjacent_in_frequency(plan):
    regions = [Region(Circle(0, n, 1000), (n,)) for n in plan.channels]
    payload = opened(regions, plan=plan.name, channels=plan.channels)
    for n in plan.channels:
        touching = {m for m in plan.channels if set(plan.mhz(m)) & set(plan.mhz(n))}
        assert blocked(payload, 0, n, 0, 0) == touching
        assert blocked(payload, 0, n) == {n}


def test_frequencies_and_default_channels():
    us, itu = PLANS["us"], PLANS["itu8"]
    assert [us.mhz(n) for n in (4, 5, 13, 14)] == [(66, 72), (76, 82), (210, 216), (470, 476)]
    assert itu.mhz(48) == (686, 694)
    regions = [Region(Circle(0, 0, 1e4), (30,))]
    assert opened(regions, channels=None).manifest.channels == tuple(range(2, 36))
    assert opened(regions, channels=None, plan="itu8").manifest.channels == tuple(range(21, 49))


def test_a_channel_that_is_not_offered_still_protects_its_neighbour():
    encoded = encode([Region(Circle(0, 0, 1e4), (n,)) for n in (36, 37)], channels=None)
    assert [region.channels for region, _ in encoded.losses_km2] == [(36,)]
    assert blocked(Payload(encoded.data), 0, 0, 0, 0.1) == {35}


def test_uncertainty_adds_to_both_distances_and_zones_get_nothing_else():
    regions = [Region(Circle(0, 0, 1e4), (20,)), Region(Circle(0, 0, 1e4), (30,), zone=True)]
    payload, place = opened(regions, area=WIDE), away(0, 0, 10, 11e3)
    assert blocked(payload, *place, 0.5, 0.1) == set()
    assert blocked(payload, *place, 0.5, 0.1, 501) == {20}
    assert blocked(payload, *place, 50, 50) == {19, 20, 21}
    assert blocked(payload, *place, 0, 0, 1001) == {19, 20, 21, 30}


def test_timed_zones_hold_for_any_window_that_they_touch_renewals_included():
    zone = Region(
        Circle(0, 0, 1e3), None, zone=True, start=ISSUED + 5 * HOUR, end=ISSUED + 6 * HOUR
    )
    data = encode([zone]).data
    for hours, holds in ((0, False), (2.9, False), (3.1, True), (5.9, True), (6.1, False)):
        at = ISSUED + hours * HOUR
        assert (free(Payload(renew(data, KEY, issued=at)), 0, 0, at=at) == ()) == holds
