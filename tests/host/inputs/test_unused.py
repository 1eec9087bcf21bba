"""What a file holds beside the fields that are read is harmless, or stops the command."""

import json
import re
import shlex

import openpyxl
import pytest
from geofiles import GOOD, RING, collection, feature, read
from support import cli
from tvwscast import InputError, InputWarning

pytestmark = pytest.mark.usefixtures("here")


def table(label, value, row="21,10,20,30"):
    return f'channel,lat,lon,radius_km,"{label}"\n{row},"{value}"\n'


RISKY = [
    ("minutos", "30"),
    ("Hemisphere", "S"),
    ("lado", "W"),
    ("lat2", "11.5"),
    ("rx_longitude", "21.4"),
    ("channel_2", "30"),
    ("second channel", "22, 23"),
    ("Kanal", "33"),
    ("mux1", "44"),
    ("frecuencia_portadora", "600 MHz"),
    ("outer_radius_km", "45"),
    ("Reichweite (km)", "45"),
    ("range", "31"),
    ("diameter_km", "61"),
    ("buffer_km", "5"),
    ("units", "miles"),
    ("datum", "NAD27"),
    ("footprint", "POLYGON ((22 10,23 10,23 11,22 10))"),
    ("footprint", "POLYGON ((5e5 4e6,6e5 4e6,6e5 5e6,5e5 4e6))"),
    ("coverage", "alpha.kmz"),
    ("coverage_map", "alpha.png"),
    ("remarks", "protected to a radius of 50 km"),
    ("", "45"),
    ("other channels", "30-33 (temporary)"),
    ("other channels", "also carried on 30 from the same mast"),
    ("low_power_channel", "30"),
    ("MUX_B", "K30"),
    ("muxes", "30, 33"),
    ("other_frequencies", "602 (DVB-T2)"),
    ("max_radius_km", "approx. 50"),
    ("max_radius_km", "25-50"),
    ("radii_km", "20 45 50 20"),
    ("radii_km", "[20, 45]"),
    ("contour_41dbu_km", "50"),
    ("azimuth_90_km", "50"),
    ("keyhole_length_km", "80"),
    ("ket", "LS"),
]
HARMLESS = [
    ("licensee", "Channel 7 Holdings, Inc."),
    ("ground_elevation_m", "1450"),
    ("haat_m", "300"),
    ("erp_kw", "50"),
    ("virtual_channel", "7"),
    ("facility_id", "35042"),
    ("azimuth", "270"),
    ("area_km2", "2827"),
    ("polarisation", "E"),
    ("state", "WA"),
    ("datum", "WGS84"),
    ("Datum", "2024-01-31"),
    ("inner_radius_km", "12"),
    ("frequency_mhz", "515"),
    ("hemisphere", "N"),
    ("distance_to_border_km", "400"),
    ("remarks", "moved from channel 30 in 2019"),
    ("radii_km", "20 25 12"),
    ("date_range", "2020-2025"),
    ("mux", "Rede 24"),
    ("Band", "470-694 MHz"),
    ("Channel type", "2"),
    ("Population within 50 km", "2000"),
    ("nearest_town_km", "45"),
    ("vertical_datum", "NAVD88"),
    ("Datum", "5. Mai 2024"),
    ("Coordinate system", "Decimal degrees"),
    ("Province", "South"),
    ("long_name", "45"),
    ("BUFF_DIST", "500"),
]


@pytest.mark.parametrize(("label", "value"), RISKY)
def test_what_could_move_or_widen_a_region_stops_the_command(label, value, here):
    (here / "in.csv").write_text(table(label, value))
    result = cli("read", "in.csv")
    assert result.code == 2 and "line 2" in result.err
    assert "The columns are: channel, lat, lon, radius_km" in result.err
    advice = re.search(r"give (--ignore-column .*?)\. The", result.err)[1]
    assert cli("read", "in.csv", *shlex.split(advice)).code == 0


@pytest.mark.parametrize(("label", "value"), HARMLESS)
def test_what_is_harmless_needs_no_option(label, value):
    (region,) = read(table(label, value))
    assert (region.geometry.lat, region.geometry.radius_m, region.channels) == (10, 30e3, (21,))


def test_a_late_row_is_checked_too():
    with pytest.raises(InputError, match="line 502"):
        read(table("range_km", "1") + "21,10,20,30,1\n" * 499 + "21,10,20,30,31\n")


@pytest.mark.parametrize(
    "text",
    [
        collection(feature("Polygon", [RING], radius_km=80)),
        collection(feature("Polygon", [RING], nested={"rf": 30})),
        collection(feature("Polygon", [RING], outer="POLYGON ((-98 40,-97 40,-97 41,-98 40))")),
        collection(GOOD, feature("Point", RING[0], range_km=80)),
        collection(GOOD, more=[feature("Polygon", [[[1, 1], [2, 1], [2, 2], [1, 1]]])]),
        collection(GOOD, exceededTransferLimit=True),
        collection(GOOD, numberMatched=900),
    ],
)
def test_properties_and_members_are_checked(text):
    with pytest.raises(InputError):
        read(text)


def test_options_that_name_nothing():
    with pytest.raises(InputError, match="no file has it"):
        read(table("x1", ""), column=(("channel", "canal"),))
    with pytest.raises(InputError, match="no such field"):
        read(table("x1", ""), column=(("colour", "x1"),))
    with pytest.warns(InputWarning, match="no file has it"):
        read(table("x1", ""), ignore_column=("typo",))


def test_read_shows_what_was_understood_and_writes_it_back(here):
    (here / "in.csv").write_text(table("licensee", "<b>A</b>") + "22,11,21,5,B\n")
    (here / "zones.csv").write_text(
        "channel,lat,lon,radius_km,start,end\nall,10,21,1,2040-01-01T00:00Z,2040-01-02T00:00Z\n"
    )
    inputs = "in.csv", "--zones", "zones.csv"
    shown = cli("read", *inputs, "-o", "seen.geojson", "--json").json
    first, second = shown["files"]
    assert (shown["regions"], shown["zones"], second["all_channels"]) == (3, 1, 1)
    assert first["unused"] == ["licensee"] and first["used"]["radius"] == ["radius_km"]
    assert first["channels"] == [21, 22] and first["first"][1]["radius_km"] == 5
    assert "30 km round lat 10.00000, lon 20.00000" in cli("read", *inputs).out
    assert len(json.loads((here / "seen.geojson").read_text())["features"]) == 3
    assert cli("encode", "seen.geojson", "-o", "again").code == 0
    assert cli("verify", "again", *inputs, "--probes", 2000).code == 0


def test_encode_gives_a_line_for_each_file(here):
    (here / "in.csv").write_text(table("licensee", "A") + "21,50,60,5,B\n")
    out = cli("encode", "in.csv", "--area=19,9,21,11", "-o", "out").out
    assert "in.csv: 2 regions, channels 21; 1 left out" in out and "unused: licensee" in out


@pytest.mark.parametrize(
    ("label", "value"), [("frequency", "weekly"), ("days", "Mon Tue"), ("when", "every Sunday")]
)
def test_a_zone_that_recurs(label, value):
    head = f"kind,channel,lat,lon,radius_km,start,end,{label}\n"
    with pytest.raises(InputError, match="more of the zone's times"):
        read(f"{head}zone,21,10,20,1,2040-01-01T18:00Z,2040-01-01T22:00Z,{value}\n")
    assert read(f"{head}zone,21,10,20,1,,,{value}\n")[0].end is None


@pytest.mark.parametrize("title", ["All longitudes are West", "In degrees S and W"])
def test_a_title_that_gives_the_hemisphere(title):
    with pytest.raises(InputError, match="line 1"):
        read(f"{title}\n" + table("owner", "A"))
    assert read(f"{title}\n" + table("owner", "A", "21,-10,-20,30"))[0].geometry.lon == -20


@pytest.mark.parametrize("name", ["MADE_ch30_41dBu", "Channels 21 and 30", "Ch 21/30", "UHF 30"])
def test_a_name_that_gives_more_than_the_channel_option(name):
    text = f"name,lat,lon,radius_km\n{name},10,20,5\n"
    with pytest.raises(InputError, match="another channel"):
        read(text, channel=(21,))
    assert read(text, channel=(21, 30))[0].channels == (21, 30)


def test_a_sheet_or_a_file_that_is_named_for_its_channel(here):
    book = openpyxl.Workbook()
    for title in ("Channel 21", "Channel 30"):
        sheet = book.create_sheet(title)
        sheet.append(["lat", "lon", "radius_km"])
        sheet.append([10, 20, 5])
    book.save("book.xlsx")
    (here / "ch30.csv").write_text("lat,lon,radius_km\n10,20,5\n")
    for path in ("book.xlsx", "ch30.csv"):
        result = cli("read", path, "--channel=21")
        assert result.code == 2 and "--ignore-column 'file name'" in result.err
        assert cli("read", path, "--channel=21,30").code == 0
        assert cli("read", path, "--channel=21", "--ignore-column=file name").code == 0


def test_a_bandwidth_wider_than_its_channel_stops_the_command():
    assert read(table("bandwidth_mhz", "8")) and read(table("datum", "AHD"))
    with pytest.raises(InputError, match="more than one channel"):
        read(table("bandwidth_mhz", "12"))


@pytest.mark.parametrize("row", ["21,0,0,30", "21,10,20,0"])
def test_a_likely_placeholder_gets_a_warning(row):
    with pytest.warns(InputWarning, match="not as unknown"):
        read(table("owner", "A", row))


def test_a_kml_field_is_known_by_its_name_for_display_too():
    data = '<Data name="f1"><displayName>Channel</displayName><value>30</value></Data>'
    ring = "<LinearRing><coordinates>0,1 1,1 1,2 0,1</coordinates></LinearRing>"
    text = f"<kml><Placemark><ExtendedData>{data}</ExtendedData>{ring}</Placemark></kml>"
    with pytest.raises(InputError, match="another channel"):
        read(text, channel=(21,))
    assert read(text, column=(("channel", "f1"),))[0].channels == (30,)
