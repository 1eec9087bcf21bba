"""One region, as different people and programs write it."""

import pytest
from geofiles import RING, collection, feature, read
from tvwscast import InputError, InputWarning, ReadOptions, read_regions
from tvwscast.model.plans import PLANS

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat_deg,lat_min,lat_sec,NS,lon_deg,lon_min,lon_sec,EW", "0,45,36,S,20,50,24,W"),
        ("Latitude,Min,Sec,Longitude,Min,Sec", "-0,45,36,-20,50,24"),
        ("LatD,LatM,LatS,LatH,LonD,LonM,LonS,LonH", "0,45,36,South,20,50,24,West"),
        ("lat_deg,lat_min,lon_deg,lon_min", "0 S,45.6,20 W,50.4"),
        ("Latitude (S),Longitude (W)", "0.76,20.84"),
        ("lat,lon,lat_hemisphere,lon_hemisphere", "0.76,20.84,S,W"),
    ],
)
def test_split_angles(header, row):
    (region,) = read(f"channel,{header},radius_km\n21,{row},5\n")
    assert (region.geometry.lat, region.geometry.lon) == pytest.approx((-0.76, -20.84))


@pytest.mark.parametrize("row", ["10,61,0,N", "10,30,,N", "10,30,0,", "-10,30,0,N", "10,30,0,E"])
def test_a_split_angle_in_doubt(row):
    with pytest.raises(InputError, match="line 2"):
        read(f"channel,lat_deg,lat_min,lat_sec,lat_hemisphere,lon,radius_km\n21,{row},20.5,5\n")


@pytest.mark.parametrize(
    ("plan", "header", "cells", "blocked"),
    [
        ("au7", "frequency_mhz", "578.5", (35,)),
        ("itu8", "frequency_mhz", "578.5", (34,)),
        ("itu8", "frequency_mhz", "585.5", (35,)),
        ("itu8", "frequency_mhz", "564.5", (32, 33)),
        ("us", "frequency_mhz", "578.5", (31, 32)),
        ("itu8", "frequency", "474000 kHz", (21,)),
        ("itu8", "frequency_mhz", '"474,522"', (21, 27)),
        ("itu8", "frequency", "474 522 602", (21, 27, 37)),
        ("itu8", "frequency", '"522,000,000"', (27,)),
        ("au7", "frequency", '"529,500"', (28,)),
        ("itu8", "channel,frequency_mhz", "21,474", (21,)),
        ("us", "low_frequency_mhz,high_frequency_mhz", "470,488", (14, 15, 16)),
    ],
)
def test_a_frequency_decides_the_channels(plan, header, cells, blocked):
    (region,) = read(f"{header},lat,lon,radius_km\n{cells},10,20,5\n", plan=plan)
    assert region.channels == blocked and set(blocked) <= set(PLANS[plan].channels)


def test_a_frequency_outside_its_rows_channel_blocks_both():
    with pytest.warns(InputWarning, match="both are protected"):
        (region,) = read("channel,mhz,lat,lon,radius_km\n21,602,10,20,5\n", plan="itu8")
    assert region.channels == (21, 37)


def test_rows_outside_the_plans_bands_are_counted():
    rows = "9A,205.5,10,20,5\n7,184.5,10,20,5\n28,529.5,10,20,5\n"
    with pytest.warns(InputWarning, match="2 left out"):
        assert len(read(f"channel,mhz,lat,lon,radius_km\n{rows}", plan="au7")) == 1


def test_a_zone_may_give_a_second_distance():
    own, beside = read("kind,channel,lat,lon,radius_km,adjacent_km\nzone,14,10,20,134,131\n")
    assert (own.channels, own.geometry.radius_m) == ((14,), 134e3)
    assert (beside.channels, beside.geometry.radius_m, beside.zone) == ((15,), 131e3, True)


@pytest.mark.parametrize(("channel", "distance"), [("21", "none"), ("21", "n/a"), ("all", "9")])
def test_a_second_distance_that_adds_nothing(channel, distance):
    (own,) = read(f"kind,channel,lat,lon,radius_km,adjacent_km\nzone,{channel},10,20,5,{distance}")
    assert own.geometry.radius_m == 5000


def test_an_outline_with_a_second_distance_of_nothing_covers_the_neighbours():
    own, beside = read(collection(feature("Polygon", [RING], kind="zone", adjacent_km=0)))
    assert (beside.channels, beside.geometry) == ((20, 22), own.geometry)


def test_only_a_zone_has_times():
    with pytest.warns(InputWarning, match="always hold"):
        (region,) = read("kind,channel,lat,lon,radius_km,end\ntv,21,10,20,5,2040-01-01T00:00Z")
    assert region.end is None


def test_too_many_rows_are_refused_before_any_is_judged(here):
    (here / "in.csv").write_text("channel,lat,lon,radius_km\n" + "21,bad,20,5\n" * 200_001)
    with pytest.raises(InputError, match="limit of 200000 regions"):
        read_regions("in.csv", ReadOptions())


@pytest.mark.parametrize(
    ("field", "header", "cells", "blocked"),
    [
        ("channel", "ch_from,ch_to", "21,24", (21, 22, 23, 24)),
        ("channel", "mux_a,mux_b", "21,24", (21, 24)),
        ("frequency", "Lower MHz,Upper MHz", "474,498", (21, 22, 23, 24)),
    ],
)
def test_two_columns_may_be_the_ends_of_a_range(field, header, cells, blocked):
    column = tuple((field, label) for label in header.split(","))
    (region,) = read(f"{header},lat,lon,radius_km\n{cells},10,20,5\n", plan="itu8", column=column)
    assert region.channels == blocked


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("lat,lon", "10.5 S,58.5 O", "west or east"),
        ("lat,Longitud (O)", "10.5 S,58.5", "west or east"),
        ("lat (deg.min.sec),lon", "10.3015,20.5", "packed"),
        ("lat (deg min),lon", "10.30,20.5", "packed"),
    ],
)
def test_an_angle_with_two_readings(header, row, cause):
    column = (("lon", header.split(",")[1]),)
    with pytest.raises(InputError, match=cause):
        read(f"channel,{header},radius_km\n21,{row},5\n", column=column)
