"""Each awkward file, through the whole command."""

import csv
import shlex
import shutil

import pytest
import shapely
from describing import answer, described, init
from support import ROOT, cli
from tvwscast import InputError, Payload, ReadOptions, read_regions
from tvwscast.inputs.preview import outline_of

CASES = ROOT / "tests" / "cases"
ROWS, LISTS = (
    list(csv.DictReader((folder / "cases.csv").read_text().splitlines()))
    for folder in (CASES, CASES / "lists")
)
pytestmark = pytest.mark.filterwarnings("ignore::tvwscast.InputWarning")
# What an operator who knows each list would say of the columns that `init` asks about.
ANSWERS = {
    "Service": "service",
    "System": "service",
    "ERPVPK": "erp_w",
    "EHAATT": "haat_m",
    "Einheit": "power_unit",
    "Altura efectiva (m)": "haat_m",
    **dict.fromkeys(("H000", "H090", "H180", "H270"), "haat_m"),
    **dict.fromkeys(("Hauptstrahlrichtung", "Beam dir (deg)"), "pattern_rotation"),
    "Emin": "level_dbu",
    "Rayon": "radius_km",
    **dict.fromkeys(("R2", "R3"), "channel"),
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['right']}")
def test_case(row, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)
    result = cli("encode", row["file"], *shlex.split(row["options"]), "-o", out := tmp_path / "o")
    if row["right"] == "error":
        assert result.code == 2 and not out.exists()
        assert row["file"] in result.err and row["message"] in result.err
        return
    assert result.code == 0, result.err
    payload = Payload(out.read_bytes())
    verdict = payload.query(float(row["lat"]), float(row["lon"]), at=payload.manifest.issued)
    assert verdict.status == "ok" and int(row["channel"]) not in verdict.free


def protects(regions, row):
    place = shapely.Point(float(row["lon"]), float(row["lat"]))
    return any(int(row["channel"]) in r.channels and outline_of(r).covers(place) for r in regions)


def plan_of(row):
    return "itu8" if "itu8" in row["options"] else "us"


@pytest.mark.parametrize("row", LISTS, ids=lambda row: row["file"])
def test_list_with_no_description(row, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES / "lists")
    command, out = {"encode": "read"}.get(row["command"], "contours"), tmp_path / "o.geojson"
    result = cli(command, row["file"], *shlex.split(row["options"]), "-o", out)
    if result.code:
        assert "error" in row["right"] and result.code == 2 and not out.exists(), result.err
    elif not protects(read_regions(out, ReadOptions(plan=plan_of(row))), row):
        assert "warning" in row["right"] and row["names"] in result.err


@pytest.mark.parametrize("row", LISTS, ids=lambda row: row["file"])
def test_list_by_description(row, here):
    """Where a warning would do, nothing is read until the operator has decided."""
    shutil.copy(CASES / "lists" / row["file"], here)
    options = shlex.split(row["options"].replace("terrain/", f"'{CASES}'/lists/terrain/"))
    area = "-80,35,-70,45" if row["kind"] == "west-unsigned" else "15,5,25,15"
    columns = init(row["file"], *options, area=area, plan=plan_of(row))["columns"]
    asked = [label for label, role in columns.items() if role == "?"]
    if asked:
        with pytest.raises(InputError, match='still "\\?"'):
            described()
    answer({label: ANSWERS[label] for label in asked if label in ANSWERS})
    try:
        regions = described()
    except InputError:
        assert "error" in row["right"] and not asked
    else:
        assert protects(regions, row)
