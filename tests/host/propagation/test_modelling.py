"""Every signal of a row counts, and only changed rows are modelled."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tvwscast import InputError, InputWarning
from tvwscast.model.plans import PLANS
from tvwscast.model.transmitter import Transmitter
from tvwscast.propagation import cache as caching
from tvwscast.propagation.cache import ContourCache
from tvwscast.propagation.modelling import model_contours
from tvwscast.propagation.settings import Settings

pytestmark = pytest.mark.usefixtures("here")

ALDER = Transmitter(
    source="line 2", name="", lat=10.5, lon=20.5, channels=(21,), mhz=474, erp_dbw=10, haat_m=600
)
BIRCH = replace(ALDER, source="line 3", lat=10.6)


def run(rows, settings=None, plan="itu8", **more):
    """The regions, and how many were modelled."""
    steps = []
    contours = model_contours(
        rows, PLANS[plan], settings or Settings(), progress=lambda *s: steps.append(s), **more
    )
    return [contour.region for contour in contours], len(steps)


def shape(settings=None, **changes):
    return run([replace(ALDER, **changes)], settings)[0][0].geometry


def test_every_frequency_counts():
    low, high = shape(), shape(channels=(48,), mhz=690)
    assert high.contains_properly(low)
    assert shape(channels=(21, 48)).equals(high)


def test_of_two_services_the_wider_counts():
    for settings, wider in ((Settings(), "digital"), (Settings(level_dbu=30), "analogue")):
        both = shape(settings, services=("digital", "analogue"))
        assert both.equals(shape(settings, services=(wider,)))
        assert not both.equals(shape(settings, services=tuple({"digital", "analogue"} - {wider})))


def test_an_uncertain_level_only_widens():
    with pytest.warns(InputWarning, match="--column level_dbu"):
        assert shape(level_dbu=72, level_is_certain=False).equals(shape())
    assert shape(level_dbu=30, level_is_certain=False).contains_properly(shape())
    assert shape().contains_properly(shape(level_dbu=72))


def test_only_changed_rows_are_modelled():
    cache = ContourCache()
    (alder, birch), count = run([ALDER, BIRCH], cache=cache)
    assert count == 2
    (same, stronger), count = run([ALDER, replace(BIRCH, erp_dbw=20)], cache=cache)
    assert count == 1 and same is alder and stronger.geometry.contains(birch.geometry)
    (moved,), count = run([replace(ALDER, source="line 9")], cache=cache)
    assert (count, moved.source, len(cache.modelled)) == (0, "line 9", 1)
    assert moved.geometry is alder.geometry
    assert run([ALDER], Settings(margin_db=1), cache=cache)[1] == 1
    assert run([ALDER], Settings(margin_db=1), "us", cache=cache)[1] == 1
    with pytest.raises(InputError, match="line 3"):
        run([ALDER, replace(BIRCH, haat_m=None)], cache=cache)


def test_changed_terrain_is_modelled_again():
    rows, cache = [replace(ALDER, haat_m=None, amsl_m=130)], ContourCache()
    Path("tiles").mkdir()
    np.full((301, 301), 100, ">i2").tofile("tiles/N10E020.hgt")
    (before,), _ = run(rows, terrain="tiles", cache=cache)
    assert run(rows, terrain="tiles", cache=cache) == ([before], 0)
    np.full((303, 303), 50, ">i2").tofile("tiles/N10E020.hgt")
    (after,), _ = run(rows, terrain="tiles", cache=cache)
    assert after.geometry.contains(before.geometry) and after != before


def test_the_cache_on_disk(monkeypatch):
    rows = [ALDER, replace(BIRCH, stated_m=1e6)]

    def again(path="cache"):
        with pytest.warns(InputWarning, match="line 3"):
            return run(rows, cache=ContourCache(path))

    regions, _ = again()
    assert again() == (regions, 0)
    damaged = bytearray(Path("cache").read_bytes())
    damaged[-1000] ^= 1
    Path("cache").write_bytes(damaged)
    assert again() == again("no/such/folder") == (regions, 2)
    monkeypatch.setattr(caching, "_model_version", lambda: "a later release")
    assert again() == (regions, 2)
