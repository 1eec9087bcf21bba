"""The FCC's bulk contour file, joined to TV Query."""

import pytest
from support import contours
from tvwscast import InputError, InputWarning, ReadOptions, draw_contours, read_regions

REGIONS = contours(3)
HEADER = "application_id|service|lms_application_id|dts_site_number|transmitter_site|0|1|^|\n"


def radials(region):
    return "|".join(f"{y} ,{x}" for x, y in region.geometry.exterior.coords[:-1]) + "|^|\n"


def listing(width):
    lines = []
    for i, region in enumerate(REGIONS):
        fields = ["-"] * 42
        fields[0], fields[1], fields[4] = "", region.name, str(region.channels[0])
        fields[13], fields[19], fields[23] = f"BLCDT  -2040{i}", "S", "W"
        fields[37:40] = str(100 + i), "69", f"abc{i}"
        lines.append(" |".join(fields[:width]).lstrip() + "\n")
    return "".join(lines)


def read(folder, bulk, stations, **options):
    (folder / "bulk.txt").write_bytes(bulk.encode("latin-1"))
    (folder / "stations.txt").write_text(stations)
    return [(r.name, r.channels, r.geometry) for r in read_regions(folder, ReadOptions(**options))]


CURRENT = HEADER + "".join(
    f"0 |DTV|abc{i} |01|-30.1 ,-20.1|{radials(r)}<p>caf\xe9</p>\n" for i, r in enumerate(REGIONS)
)
OLD = "".join(
    f"{100 + i}|DT|{r.name} BLCDT-2040{i}|-30.1 ,-20.1|{radials(r)}" for i, r in enumerate(REGIONS)
)


@pytest.mark.parametrize(
    ("bulk", "width"), [(CURRENT, 42), (CURRENT, 40), (OLD, 39)], ids=["42", "40", "old"]
)
def test_both_layouts_get_the_rf_channel(tmp_path, bulk, width):
    assert read(tmp_path, bulk, listing(width)) == [
        (r.name, r.channels, r.geometry) for r in REGIONS
    ]


@pytest.mark.parametrize(
    ("bulk", "stations", "cause"),
    [
        (CURRENT, listing(42).replace("abc1", "xyz"), r"line 4: .* not in .*stations\.txt"),
        (OLD, listing(39)[:-60], r"line 3: .* not in .*stations\.txt"),
        (OLD[:-300], listing(39), r"line 3: the contour has \d+ radials"),
        (OLD + "103|DT", listing(39), "line 4: .*no transmitter site"),
        (OLD.replace("|^|", "x|^|", 1), listing(39), "line 1: a radial is not"),
    ],
    ids=["unlisted", "cut-listing", "cut-contour", "cut-start", "bad-radial"],
)
def test_a_record_that_is_not_whole_stops_everything(tmp_path, bulk, stations, cause):
    with pytest.raises(InputError, match=rf"bulk\.txt, {cause}"):
        read(tmp_path, bulk, stations)


def test_each_file_alone(tmp_path):
    read(tmp_path, OLD, listing(39))
    bulk, stations = tmp_path / "bulk.txt", tmp_path / "stations.txt"
    with pytest.raises(InputError, match="listing has no contours"):
        read_regions(stations)
    with pytest.raises(InputError, match="has no channels; give the TV Query listing"):
        read_regions(bulk)
    found = read_regions(bulk, ReadOptions(channel=(21,)))
    assert [(r.name, r.channels) for r in found] == [(r.name, (21,)) for r in REGIONS]
    stations.write_text(listing(39)[:-60])
    with pytest.raises(InputError, match="line 3: not a whole line"):
        draw_contours(stations)


@pytest.mark.filterwarnings("ignore::tvwscast.InputWarning")
def test_an_option_that_may_be_meant_for_another_file(tmp_path):
    (tmp_path / "more.csv").write_text("lat,lon,radius_km\n10,20,5\n")
    with pytest.raises(InputError, match=r"may be meant for .*more\.csv alone"):
        read(tmp_path, CURRENT, listing(42).replace("abc1", "xyz"), channel=(21,))


def test_a_record_that_the_listing_lacks_may_take_an_option(tmp_path):
    with pytest.warns(InputWarning, match="line 4"):
        found = read(tmp_path, CURRENT, listing(42).replace("abc1", "xyz"), channel="all")
    assert [row[1] for row in found] == [REGIONS[0].channels, None, REGIONS[2].channels]
