"""The library against NTIA's vectors, and our tables against the library."""

import csv

import numpy as np
import pytest
from itmlogic.lrprop import lrprop
from itmlogic.statistics.avar import avar
from support import DATA, needs_data
from tvwscast import InputError
from tvwscast.model.transmitter import Transmitter
from tvwscast.propagation.longley_rice import CLIMATES, Path, loss_db, prepared
from tvwscast.propagation.reach import reach_m
from tvwscast.propagation.settings import Settings


def transmitter(mhz=600, erp_dbw=30, **more):
    return Transmitter(
        source="", name="", lat=0, lon=0, channels=(30,), mhz=mhz, erp_dbw=erp_dbw, **more
    )


def reach_km(station, haat_m=150, **settings):
    haat_m = np.atleast_1d(haat_m).astype(float)
    model = Settings(**settings).applied_to(station)
    return reach_m(station, model, haat_m, np.zeros_like(haat_m)) / 1000


def path(mhz, haat_m, **changes):
    usual = {"roughness_m": 90, "climate": "continental-temperate", "percents": (90, 50, 50)}
    return Path(frequency_mhz=mhz, heights_m=(haat_m, 9), **usual | changes)


@needs_data
def test_ntia_vectors():
    rows = list(csv.reader((DATA / "propagation/ntia-itm-area.csv").read_text().splitlines()))
    assert len(rows) == 6
    for row in rows[1:]:
        tx, rx, dh, mode, km, s_tx, s_rx, eps, sigma, n, mhz, pol, zone, *rest = map(float, row)
        vector = Path(
            frequency_mhz=mhz,
            heights_m=(tx, rx),
            roughness_m=dh,
            climate=CLIMATES[int(zone) - 1],
            percents=tuple(rest[:3]),
            siting=(int(s_tx), int(s_rx)),
            variability=int(mode),
            vertical=bool(pol),
            permittivity=eps,
            conductivity=sigma,
            refractivity=n,
        )
        assert loss_db(vector, [km])[0] == pytest.approx(rest[3], abs=0.05)


def test_curves_are_the_library_s_own_answers():
    rng = np.random.default_rng(0)
    for _ in range(200):
        radio = path(
            rng.uniform(54, 860),
            30 * 300 ** rng.random(),
            roughness_m=rng.choice([0, 30, 90, 700]),
            climate=rng.choice(CLIMATES),
            percents=tuple(rng.uniform(1, 99, 3)),
            variability=rng.integers(4),
            vertical=rng.random() < 0.5,
        )
        distances = 500 ** rng.random(8)
        for km, found in zip(distances, loss_db(radio, distances), strict=True):
            state, deviates = prepared(radio)
            excess_db = avar(*deviates, lrprop(1000 * km, state))[0]
            free_space_db = 32.45 + 20 * np.log10(radio.frequency_mhz * km)
            assert found == pytest.approx(free_space_db + excess_db, abs=1e-9)


def test_free_space():
    """1 W ERP gives 76.9 dBuV/m at 1 km, and from so high nothing is in the way."""
    (km,) = reach_km(transmitter(erp_dbw=0), 1000, level_dbu=56.92, time_percent=50)
    assert 10 <= km <= 10.15


@pytest.mark.parametrize("mhz", [57, 195, 474, 690])
def test_tables_never_fall_short_of_the_library(mhz):
    rng, ratios = np.random.default_rng(mhz), []
    station = transmitter(mhz, 0)
    model = Settings(level_dbu=40).applied_to(station)
    for haat_m in 30 * 60 ** rng.random(60):
        km = 250 ** rng.random(40)
        erp_dbw = 40 + loss_db(path(mhz, haat_m), km) - 109.37 - 20 * np.log10(mhz)
        ratios += [reach_m(station, model, np.full(40, haat_m), erp_dbw) / 1000 / km]
    assert np.min(ratios) >= 1
    assert np.median(ratios) < 1.02


def test_a_higher_antenna_never_reaches_less_far():
    heights = np.linspace(-50, 400, 900)
    assert np.diff([loss_db(path(600, h), [20])[0] for h in heights[200:]]).max() > 3
    km = reach_km(transmitter(erp_dbw=-10), heights)
    assert np.diff(km).min() >= -1e-6
    assert km[0] == km[heights < 30][-1] < km[-1]


@pytest.mark.parametrize(
    ("mhz", "digital", "analogue"), [(57, 28, 47), (85, 28, 47), (177, 36, 56), (473, 41, 64)]
)
def test_levels(mhz, digital, analogue):
    for service, expected in (("digital", (digital, 90)), ("analogue", (analogue, 50))):
        model = Settings(service=service).applied_to(transmitter(mhz))
        assert (model.level_dbu, model.time_percent) == expected


def test_each_setting_widens():
    usual = reach_km(transmitter())
    for setting in (
        {"level_dbu": 38},
        {"margin_db": 3},
        {"time_percent": 50},
        {"location_percent": 20},
        {"confidence_percent": 20},
        {"climate": "maritime-subtropical"},
    ):
        assert reach_km(transmitter(), **setting) > usual, setting
    assert reach_km(transmitter(), margin_db=3) == pytest.approx(reach_km(transmitter(erp_dbw=33)))
    assert reach_km(transmitter(level_dbu=50), level_dbu=41) == usual
    assert reach_km(transmitter(57, 0, vertical=True), 30) > reach_km(transmitter(57, 0), 30)


def test_limits():
    assert 1 <= reach_km(transmitter(erp_dbw=-60)) < 1.01
    with pytest.raises(InputError, match="limit of 500 km"):
        reach_km(transmitter(57, 80), margin_db=30)
    for bad in ({"margin_db": -1}, {"time_percent": 0}, {"level_dbu": np.nan}, {"climate": "wet"}):
        with pytest.raises(InputError):
            Settings(**bad)
