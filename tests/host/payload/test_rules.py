"""Separations and powers."""

import re

import numpy as np
import pytest
from support import ISSUED, ROOT, away, cli, encode, opened
from tvwscast import Area, Circle, InputError, Payload, Region, Separation
from tvwscast.inputs.rules import read_rules
from tvwscast.model.rules import Device
from tvwscast.payload.opening import make_request
from tvwscast_bindings import Decoder, channels_in, ffi, lib
from tvwscast_bindings.fcc import FccDevice

WIDE = Area.box(-5, -5, 5, 5)
(RULES,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/querying.md").read_text(), re.S)


def towers(*channels, **options):
    """Contours of 10 km round (0, 0)."""
    return opened([Region(Circle(0, 0, 1e4), (n,)) for n in channels], area=WIDE, **options)


def each(channels, power):
    return dict.fromkeys(channels, power)


@pytest.mark.parametrize(
    ("device", "distances"),
    [
        ((2, 16), (1.3, None)),
        ((-20, 0), (1.3, None)),
        ((3, 16), (2.4, None)),
        ((40, 36), (14.3, 0.7)),
        ((40, 32.01), (14.3, 0.7)),
        ((250, 40), (39.5, 1.7)),
        ((40, 36, 80), (14.25, 0.65, 80)),
    ],
)
def test_the_fcc_table(device, distances):
    assert Separation.fcc2019(*device) == Separation(*distances)


@pytest.mark.parametrize("device", [(250.01, 30), (30, 40.01), (float("nan"), 30)])
def test_outside_the_fcc_table(device):
    with pytest.raises(InputError, match="outside the FCC"):
        Separation.fcc2019(*device)


def test_highest_powers():
    payload = opened([Region(Circle(0, 0, 1e4), (20,))], area=WIDE, channels=(20, 21, 30))
    near, far = (payload.highest_powers(*away(0, 0, 0, m), 40, at=ISSUED) for m in (10.45e3, 20e3))
    assert (near, far) == ({21: 28, 30: 36}, {20: 28, 21: 36, 30: 36})


def test_no_power_is_given_whose_disc_is_too_wide_for_the_decoder():
    """At 40 m, 28 dBm needs 9.1 km and 32 dBm 11.5 km."""
    assert towers(20).highest_powers(3, 3, 40, 90e3, at=ISSUED)[30] == 28


@pytest.mark.parametrize(
    ("device", "distances"),
    [
        (Device(900, 16, kind="portable"), (1.3, None)),
        (Device(900, 20, kind="portable"), (1.7, 0.1)),
        (Device(0, 16, kind="portable", client_dbm=16), (2.6, None)),
        (Device(0, 20, kind="portable", client_dbm=20), (3.4, 0.2)),
        (Device(40, 16, client_dbm=16.1), (7.1, 0.1)),
        (Device(40, 36, client_dbm=0), (15.6, 0.7)),
        (Device(40, 0, kind="narrowband"), (14.3, 0.7)),
    ],
)
def test_kinds_of_device(device, distances):
    assert Separation.of(device) == Separation(*distances)


@pytest.mark.parametrize(
    "wrong",
    [{"kind": "portable"}, {"kind": "narrowband"}, {"kind": "mobile"}, {"client_dbm": 20.1}],
    ids=str,
)
def test_devices_that_the_rules_do_not_know(wrong):
    with pytest.raises(InputError):
        Separation.of(Device(30, 37, **wrong))


@pytest.mark.parametrize(
    ("device", "said"),
    [
        (Device(30, 16, agl_m=10.01), "at most 10 m above the ground, not 10.01 m"),
        (Device(30, -5, agl_m=float("inf")), "at most 10 m above the ground"),
        (Device(30, 16, kind="narrowband", agl_m=11), "at most 10 m above the ground"),
        (Device(106.01, 30, client_dbm=16), "only up to 106 m above average terrain"),
    ],
)
def test_an_antenna_that_is_too_high(device, said):
    with pytest.raises(InputError, match=said):
        Separation.of(device)


def test_heights_that_are_allowed():
    assert Separation.of(Device(99, 16, agl_m=10)) == Separation.of(Device(99, 16))
    assert Separation.of(Device(99, 16.01, agl_m=99)) == Separation(9.2, 0.4)
    assert Separation.of(Device(106, 16, client_dbm=16)) == Separation(10.7)
    assert Separation.of(Device(900, 16, 0, "portable", 16, agl_m=99)) == Separation(2.6)
    with pytest.raises(InputError, match="above ground"):
        Device(30, 20, agl_m=float("nan"))


def test_a_high_antenna_loses_the_channels_that_need_16_dbm():
    payload = towers(20)
    low, high = (payload.highest_powers(0, 0, 99, at=ISSUED, agl_m=m) for m in (10, 99))
    assert {n: low[n] for n in low.keys() - high.keys()} == {19: 16, 21: 16, 37: 16}
    assert high.items() < low.items()


def test_the_conditions_on_channels():
    payload, uhf, high = towers(20), range(14, 36), [36, *range(39, 70)]

    def powers(**device):
        return payload.highest_powers(3, 3, 30, at=ISSUED, **device)

    assert powers() == each(range(2, 36), 40) | each(high, 36) | {37: 16}
    assert powers(kind="portable") == each([*uhf, *high], 20) | {37: 16}
    assert powers(kind="narrowband") == each(range(2, 36), 36)
    assert powers(client_dbm=16) == each(uhf, 40) | each(high, 36) | {37: 16}
    assert powers(client_dbm=20) == each(uhf, 40) | each(high, 36)


@pytest.mark.parametrize(
    ("taken", "watched"), [((2, 3, 4), 6), ((7, 8, 9, 10), 13), (range(14, 26), 35)]
)
def test_a_band_is_congested_with_under_half_of_its_channels_free(taken, watched):
    def power(payload, metres, uncertainty_m=0):
        powers = payload.highest_powers(*away(0, 0, 0, metres), 2, uncertainty_m, at=ISSUED)
        assert all(powers[n] == 40 for n in {6, 13, 35} - {watched})
        return powers[watched]

    assert power(towers(*taken[1:]), 0) == 40
    crowded = towers(*taken)
    assert [power(crowded, m) for m in (0, 12.3e3, 12.7e3)] == [36, 36, 40]  # 2.4 km at 3 m.
    assert power(crowded, 12.7e3, 500) == 36


def test_other_plans_get_the_distances_alone():
    payload = towers(21, plan="itu8", channels=range(21, 49))
    assert payload.highest_powers(3, 3, 30, at=ISSUED) == each(range(21, 49), 40)


def test_one_place_many_places_and_the_c_function_agree():
    rng = np.random.default_rng(0)
    rows = rng.uniform((-0.5, -0.5, 2), (0.5, 0.5, 45), (120, 3))
    payload = opened([Region(Circle(y, x, 3e4), (int(n),)) for y, x, n in rows], area=WIDE)
    decoder, verdict = Decoder.open(payload.data), ffi.new("tvws_verdict *")
    places = [*rng.uniform(-0.8, 0.8, (60, 2)).tolist(), [9, 9]]
    for device, in_c in {
        Device(30, 40, 70): FccDevice(3000, 4000),
        Device(30, 36.01, 70, client_dbm=18): FccDevice(3000, 3601, 1800, True),
        Device(0, 20, 70, "portable"): FccDevice(0, 2000, kind=lib.TVWS_FCC_PORTABLE),
    }.items():
        many = payload.query_many(*np.transpose(places), device, at=ISSUED)
        for place, row in zip(places, many.free, strict=True):
            request = make_request(ISSUED, Separation(uncertainty_m=70), *place).to_c()
            lib.tvws_fcc2019_query(decoder.db, request, in_c.to_c(), verdict)
            free = payload.query(*place, device, at=ISSUED).free
            assert channels_in(verdict.free) == free == tuple(row.nonzero()[0])
    request = make_request(ISSUED, Separation(), 3, 3).to_c()
    for wrong in (FccDevice(0, 4001), FccDevice(0, 0, 2000), FccDevice(0, 0, kind=3)):
        status = lib.tvws_fcc2019_query(decoder.db, request, wrong.to_c(), verdict)
        assert (status, channels_in(verdict.free)) == (lib.TVWS_BAD_QUERY, ())


def test_a_bad_payload_frees_nothing_for_a_device():
    assert Payload(b"junk").query(0, 0, Device(30, 40)).free == ()
    assert not Payload(b"junk").query_many([0], [0], Device(30, 40)).free.any()


def test_an_operators_rules(here):
    (here / "rules.toml").write_text(RULES, "utf-8-sig")
    rules = read_rules("rules.toml")
    payload = towers(30, plan="itu8", channels=(21, 30, 31, 38, 40))

    def powers(metres, haat_m):
        return payload.highest_powers(*away(0, 0, 0, metres), haat_m, at=ISSUED, rules=rules)

    assert powers(0, 10) == {21: 27, 31: 20, 40: 36}
    assert powers(0, 10.1) == {21: 27, 40: 36}
    assert powers(17e3, 10) == {21: 27, 30: 30, 31: 36, 40: 36}
    with pytest.raises(InputError, match="ends at 50 m and 36 dBm"):
        powers(0, 51)
    with pytest.raises(InputError, match="for the itu8 plan"):
        towers(30).query(0, 0, Device(10, 20, rules=rules), at=ISSUED)
    with pytest.raises(InputError, match="has no kinds of device"):
        Device(10, 20, kind="portable", rules=rules)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("closed", "close", "'close' is not one of"),
        ('"38"', '"12"', "closed: channel 12"),
        ("[20, 30, 36]", "[20, 36, 30]", "must rise"),
        ("[3, 6, 9]", "[3, 6]", "row 1: co_km"),
        ("[3, 6, 9]", "[3, 6, 5]", "row 1: a higher power"),
        ("[3, 6, 9]", "[3, 6, nan]", "row 1: co_km: nan"),
        ("[0, 0.5, 0.8]", '["none", "none", 0.8]', "row 2: must be higher"),
        ("= 50", "= 5", "row 2: must be higher"),
        ("[[cap]]", "[cap]", "[[cap]]"),
        ("max_eirp_dbm = 27", "", "cap 1: lacks max_eirp_dbm"),
        ("= 27", "= 27 dBm", "line 17"),
    ],
)
def test_a_faulty_table_is_refused(here, old, new, said):
    (here / "rules.toml").write_text(RULES.replace(old, new))
    with pytest.raises(InputError, match=f"^rules.toml: .*{re.escape(said)}"):
        read_rules("rules.toml")


def test_the_command_applies_and_explains_the_conditions(here):
    regions = [Region(Circle(0, 0, 1e4), (n,)) for n in (7, 8, 9, 10)]
    (here / "p").write_bytes(encode(regions, channels=(7, 13, 30, 36, 37, 38)).data)
    (here / "places.csv").write_text("lat,lon\n0,0\n")
    query = "query", "p", "--at", ISSUED.isoformat(), "--haat-m", 30
    place = "--lat", 0, "--lon", 0
    rows = cli(*query, *place, "--json").json["channels"]
    assert {r["channel"]: r["max_eirp_dbm"] for r in rows} == {13: 36, 30: 36, 36: 36, 37: 16}
    assert cli(*query, "--eirp-dbm", 36, "--points", "places.csv").out.endswith("ok,13 30 36\n")
    strong = *query, *place, "--eirp-dbm", 40, "--explain"
    assert "13  above 36 dBm, in a congested band\n" in cli(*strong).out
    reasons = {row["channel"]: row["reason"] for row in cli(*strong, "--json").json["blocked"]}
    assert [reasons[n] for n in (30, 36, 38)] == ["congested-band", "power-limit", "not-for-device"]
    assert cli(*query[:4], *place, "--device", "portable", "--json").json["free"] == [30, 36, 37]
