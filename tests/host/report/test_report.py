import csv
import os
import re
from dataclasses import replace

import pytest
from support import SHAPES, circles, cli, contours, drawn, sh, write_geojson
from tvwscast import Area, Region
from tvwscast.progress import silent
from tvwscast.report import second_process
from tvwscast.report.build import build_report
from tvwscast.report.flat_map import FlatMap

NAME = '=<img src=x onerror="document.title=1">$\\oops$'
DRIVER = """<script>addEventListener("pageshow", () => {
  const shown = () => [...map.querySelectorAll("g path")].filter(p => p.getBBox().width).length;
  const seen = [...element("channel").options].map(option => {
    option.selected = true;
    element("channel").dispatchEvent(new Event("change"));
    return shown();
  });
  const width = map.viewBox.baseVal.width;
  element("in").click();
  const pictures = [...document.images].filter(image => image.naturalWidth).length;
  const zoomed = width / map.viewBox.baseVal.width;
  document.title += ` ${seen} ${zoomed} ${pictures}/${document.images.length}`;
})</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    regions = [replace(r, name=NAME, channels=(20 + i % 2,)) for i, r in enumerate(contours(5))]
    source = write_geojson(folder / "in.json", regions)
    assert cli("report", source, "-o", folder / "report.html", "--figures", folder / "f").code == 0
    return folder


def numbers(folder, name):
    return list(csv.reader((folder / "f" / f"{name}.csv").read_text().splitlines()))[1:]


def test_the_page_works_in_a_browser(folder):
    html = (folder / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:)', html)
    (folder / "driven.html").write_text(html + DRIVER)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ] + ["--no-sandbox"] * (os.geteuid() == 0)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}"
    dom = sh("chromium", *flags, *offline, (folder / "driven.html").as_uri())
    # On the second channel, one contour lies in the other, and has no envelope of its own.
    assert re.search("<title>(.*?)</title>", dom)[1] == "tvwscast report 6,3 2 8/8"


def test_every_figure_is_saved_and_text_stays_text(folder):
    assert len(list((folder / "f").iterdir())) == 8 * 3
    assert numbers(folder, "worst-regions")[0][0] == "'" + NAME


def test_the_numbers_agree_with_each_other(folder):
    white = {
        (method, k): float(km2) for method, k, km2 in numbers(folder, "recovered-by-harmonics")
    }
    order = ("circle", "0"), ("least-area", "2"), ("least-area", "11"), ("truth", "")
    assert [white[key] for key in order] == sorted(white[key] for key in order)
    *rounded, exact, truth = (float(row[2]) for row in numbers(folder, "recovered-by-bits"))
    assert max(rounded) <= exact + 0.1 < truth == pytest.approx(white["truth", ""])
    for _, _, true_km2, decoded_km2 in numbers(folder, "channels"):
        assert 0.98 * float(true_km2) < float(decoded_km2) < float(true_km2)
    assert [row[-1] for row in numbers(folder, "loss-by-bytes")].count("yes") == 1


def test_overlaps_count_once():
    ground = FlatMap(Area.box(-1, -1, 1, 1))
    square = (20,), ground.draw(drawn(SHAPES["square"], 0, 0, 10e3))
    assert ground.coverage.area - ground.white_km2([square] * 3, [20]) == pytest.approx(196, 1e-3)


@pytest.mark.parametrize(
    "regions",
    [circles(1), [Region(drawn(SHAPES["c"], 60, 180, 5e4), None, zone=True)]],
    ids=["one-circle", "a-zone-on-the-dateline"],
)
def test_odd_inputs(regions):
    options = {"channels": regions[0].channels or (20, 21)}
    html, _ = build_report(regions, "odd", options, False, silent)
    assert ('id="one-contour"' in html) == regions[0].zone


def test_a_second_process_gives_the_same_numbers(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(second_process, "_WORTH_A_PROCESS", 0)
    done = cli("report", folder / "in.json", "-o", tmp_path / "r.html", "--figures", tmp_path / "f")
    assert done.code == 0 and len(numbers(tmp_path, "loss-by-bytes")) == 4
    for name in ("loss-by-bytes", "recovered-by-harmonics"):
        assert numbers(tmp_path, name) == numbers(folder, name)
