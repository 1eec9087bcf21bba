import csv
import json
import os
import shutil
import sys

import pytest
import shapely
from support import (
    BIN,
    ISSUED,
    NOW_S,
    SHAPES,
    cli,
    contours,
    drawn,
    encode,
    sh,
    shrunken,
    write_geojson,
)
from tvwscast import Region, load_public_key, read_regions

AT = "--at", "2040-01-01T00:30:00Z"
TOWN = "--lat", -30, "--lon", -20
ENCODE = "encode", "tv.json", "more.csv", "--issued", ISSUED.isoformat()


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    write_geojson(folder / "tv.json", contours(6, spread_km=150))
    (folder / "more.csv").write_text(
        "name,kind,channel,lat,lon,radius_km\n"
        "RELAY,tv,3,-30,-20.1,9\nMAST,tv,5,-30,-20,5\nSTAGE,zone,33,-30,-20,1\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for step in (("keygen", "-o", "op"), (*ENCODE, "--key", "op.key", "-o", "p")):
            assert cli(*step).code == 0
    return folder


@pytest.fixture(autouse=True)
def files(template, here):
    shutil.copytree(template, here, dirs_exist_ok=True)


def test_help_for_every_command():
    for command in cli("--help").out.partition("Commands:\n")[2].splitlines():
        assert "Usage:" in cli(command.split()[0], "--help").out


def test_encode_repeats_itself_and_reports(here):
    result = cli(*ENCODE, "--key", "op.key", "-o", "again", "--json").json
    assert (here / "again").read_bytes() == (here / "p").read_bytes()
    assert (result["regions"], result["bytes"]) == (9, (here / "p").stat().st_size)
    assert 0.5 < result["loss_percent"] <= 1 and result["expires"] == "2040-01-01T02:00:00Z"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*ENCODE, "-o", "p", "--max-bytes", 10), "--max-bytes"),
        ((*ENCODE, "missing.csv", "-o", "p"), "missing.csv"),
        ((*ENCODE, "-o", "tv.json"), "tv.json"),
        ((*ENCODE, "-o", "nowhere/p"), "nowhere/p"),
        ((*ENCODE, "-o", "p", "--key", "op.pub"), "the public half"),
        ((*ENCODE, "-o", "p", "--channels", "9-2"), "'9-2' is not a channel"),
        ((*ENCODE, "-o", "p", "--valid-for", "soon"), "'soon'"),
        (("keygen", "-o", "op"), "never overwritten"),
        (("keygen", "-o", "nowhere/op"), "nowhere/op.key: cannot be written"),
        (("renew", "tv.json", "--key", "op.key", "-o", "p"), "tv.json"),
        (("export", "p", "-o", "p.h", "--name", "my-payload"), "not a C identifier"),
        (("query", "p", "--lat", 0), "--lon"),
        (("query", "p", "--lat", "nan", "--lon", 0), "nan"),
        (("query", "p", *TOWN, "--at", "noon"), "'noon' is not a time"),
        (("query", "p", *TOWN, "--at", 10**15), "is not a time"),
        (("query", "p", *TOWN, "--co-km", 101), "100 km"),
        (("query", "p", *TOWN, "--haat-m", 251, "--eirp-dbm", 30), "250 m"),
        (("broadcast", "p", "-o", "p"), "overwrit"),
        (("receive", "p", "-o", "x", "--flash", "tv.json"), "tv.json"),
    ],
)
def test_bad_usage_exits_2_and_changes_no_file(here, arguments, cause):
    before = {path: path.read_bytes() for path in here.iterdir()}
    result = cli(*arguments)
    assert (result.code, result.out) == (2, "") and "error" in result.err.lower()
    assert cause in result.err
    assert {path: path.read_bytes() for path in here.iterdir()} == before


def test_query_says_what_it_did_not_check():
    bare = cli("query", "p", *TOWN, *AT)
    assert "unauthenticated" in bare.err and "no separation" in bare.err and "54-60 MHz" in bare.out
    full = cli("query", "p", *TOWN, *AT, "--public-key", "op.pub", "--co-km", 4, "--json")
    assert full.err == "" and full.json["authenticated"] and 3 not in full.json["free"]


def test_query_frees_nothing_in_doubt(here):
    cli("keygen", "-o", "other")
    (here / "cut").write_bytes((here / "p").read_bytes()[:-1])
    for status, arguments in {
        "not-yet-valid": ("p", "--at", NOW_S - 1),
        "expired": ("p", "--at", "2040-01-02"),
        "bad-signature": ("p", *AT, "--public-key", "other.pub"),
        "damaged": ("cut", *AT),
    }.items():
        result = cli("query", *arguments, *TOWN, "--json")
        assert (result.code, result.json["status"], result.json["free"]) == (1, status, [])


def test_points_get_a_row_each(here):
    (here / "places.csv").write_text("Longitude;Latitude\n-20,0;30 S\n0;0\n=1+1;1\n")
    result = cli("query", "p", "--points", "places.csv", *AT)
    header, town, far, bad = csv.reader(result.out.splitlines())
    wanted = " ".join(map(str, cli("query", "p", *TOWN, *AT, "--json").json["free"]))
    assert (header, town) == (["lat", "lon", "status", "free"], ["-30.0", "-20.0", "ok", wanted])
    assert (far[2:], bad) == (["outside-coverage", ""], ["", "", "bad-query", ""])
    assert result.code == 2 and "line 4" in result.err


def test_explain_names_the_station():
    sources = "--explain", "tv.json", "more.csv"
    result = cli(
        "query", "p", *TOWN, *AT, "--co-km", 4, "--adjacent-km", 0, *sources, "--json"
    ).json
    why = {(row["channel"], row["reason"], row["region"]) for row in result["blocked"]}
    assert why >= {
        (3, "co-channel-separation", "more.csv, line 2 (RELAY)"),
        (5, "inside-contour", "more.csv, line 3 (MAST)"),
        (6, "adjacent-channel", "more.csv, line 3 (MAST)"),
        (33, "exclusion-zone", "more.csv, line 4 (STAGE)"),
    }
    assert {row[0] for row in why} == set(range(2, 36)) - set(result["free"])


def test_verify_passes_and_fails(here):
    assert cli("verify", "p", "tv.json", "more.csv", "--json").json["violations"] == 0
    write_geojson(here / "small.json", shrunken(read_regions("tv.json"), 100))
    cli("encode", "small.json", "-o", "small", "--max-loss", 0.2)
    result = cli("verify", "small", "tv.json")
    assert result.code == 1 and "tv.json, feature" in result.err and "is free at -" in result.err


def test_inspect_accounts_for_every_byte():
    facts = cli("inspect", "p", "--public-key", "op.pub", "--json").json
    assert (
        sum(facts["bytes_by_use"].values()) == facts["bytes"]
        and min(facts["bytes_by_use"].values()) >= 0
    )
    assert (sum(facts["shapes"].values()), facts["zones"], facts["signature"]) == (9, 1, "verified")
    assert "sites and channels" in cli("inspect", "p").out


def test_design():
    result = cli("design", "more.csv", "--bits", 1, "--json").json
    assert result["levels_km"] == [5, 9] and result["lost_km2"] == pytest.approx(24 * 3.14159265)


def test_renew_changes_only_the_manifest(here):
    assert cli("renew", "p", "--key", "op.key", "-o", "q", "--issued", "2041-01-01").code == 0
    assert (here / "q").read_bytes()[173:] == (here / "p").read_bytes()[173:]
    assert cli("query", "q", *TOWN, "--at", "2041-01-01T01:00", "--public-key", "op.pub").code == 0


def test_keys_are_private_and_work_with_openssl(here):
    assert os.stat("op.key").st_mode & 0o777 == 0o600
    sh("openssl", "genpkey", "-algorithm", "ed25519", "-out", "ssl.key")
    sh("openssl", "pkey", "-in", "ssl.key", "-pubout", "-out", "ssl.pub")
    cli("renew", "p", "--key", "ssl.key", "-o", "q")
    assert cli("inspect", "q", "--public-key", "op.pub", "--public-key", "ssl.pub").code == 0
    (here / "body").write_bytes((here / "p").read_bytes()[:105])
    (here / "signature").write_bytes((here / "p").read_bytes()[105:169])
    check = "openssl pkeyutl -verify -pubin -inkey op.pub -rawin -in body -sigfile signature"
    assert "Success" in sh(*check.split())


def test_exported_envelopes_cover_the_regions(here):
    cli("export", "p", "-o", "out.geojson")
    features = json.loads((here / "out.geojson").read_text())["features"]
    for region in read_regions("tv.json"):
        own = [f["geometry"] for f in features if f["properties"]["channel"] in region.channels]
        covering = [s for s in map(shapely.geometry.shape, own) if s.covers(region.geometry)]
        assert min(shape.area for shape in covering) < 1.05 * region.geometry.area


def test_an_exported_outline_is_cut_at_180_degrees(here):
    (here / "p").write_bytes(encode([Region(drawn(SHAPES["c"], 0, 180, 5e4), (20,))]).data)
    cli("export", "p", "-o", "out.geojson")
    (feature,) = json.loads((here / "out.geojson").read_text())["features"]
    shape = shapely.geometry.shape(feature["geometry"])
    assert feature["properties"]["shape"] == "outline" and shape.bounds[::2] == (-180, 180)
    assert shape.area == pytest.approx(SHAPES["c"].area * 50**2 / 111**2, rel=0.02)


def test_exported_c_arrays_hold_the_bytes(here):
    for source, wanted in (("p", (here / "p").read_bytes()), ("op.pub", load_public_key("op.pub"))):
        cli("export", source, "-o", "array.h", "--name", "bytes")
        main = 'int main(void) { return !fwrite(bytes, sizeof bytes, 1, fopen("dump", "wb")); }'
        sh("gcc", "-include", "array.h", "-include", "stdio.h", "-xc", "-", input=main)
        sh("./a.out")
        assert (here / "dump").read_bytes() == wanted


def test_one_query_loads_no_heavy_library():
    imports = sh(sys.executable, "-X", "importtime", BIN / "tvwscast", "query", "p", *TOWN, *AT)
    assert "channels free" in imports and "numpy" not in imports and "rich" not in imports


def test_two_payloads_with_one_time_of_issue_are_loud(here):
    source = write_geojson(here / "in.json", contours(1))
    command = "encode", source, "--issued", "2040-01-01T00:00Z", "-o", "out"
    said = [cli(*command, *more).err for more in ((), (), ("--channels", "2-69"))]
    assert ["will refuse this one" in text for text in said] == [False, False, True]
