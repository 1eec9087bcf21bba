"""Real lists through `init` and `publish`, and the cost of reading beside release 1.1.0."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from tvwscast import Payload

from . import released
from .common import DATA, SETS, WORK, run, table

Mast = tuple[float, float, int]


def _polish(path: Path) -> list[Mast]:
    sites = json.loads(path.read_text("utf-8"))["transmitters"]
    return [(site["lat"], site["lon"], m["channel_no"]) for site in sites for m in site["muxes"]]


def _australian(path: Path) -> list[Mast]:
    rows = csv.DictReader(path.read_text().splitlines())
    return [(float(r["Lat"]), float(r["Long"]), int(r["Channel"].strip("A"))) for r in rows]


# Each list, its plan and area, and a reader of its masts that shares nothing with the product.
LISTS = {
    "Poland": (DATA / "propagation/pl-transmitters.json", "itu8", "14,48.9,24.2,55", _polish),
    "Australia": (DATA / "propagation/au-transmitters.csv", "au7", "96,-44,169,-9", _australian),
}
# Prints a hash of a file's regions, and the least processor time of five readings.
_READ = """
import gc, hashlib, sys, time
from tvwscast import read_regions
gc.set_threshold(50_000)
times = []
for _ in range(5):
    began = time.process_time()
    regions = read_regions(sys.argv[1])
    times.append(time.process_time() - began)
facts = [(getattr(r.geometry, "wkb", r.geometry), r.channels, r.name) for r in regions]
print(hashlib.sha256(repr(facts).encode()).hexdigest(), min(times))
"""


def _published(name: str) -> list[object]:
    path, plan, area, masts = LISTS[name]
    shutil.rmtree(folder := WORK / f"described-{name}", ignore_errors=True)
    folder.mkdir(parents=True)
    file = folder / "tvwscast.toml"
    run("init", path, "--plan", plan, f"--area={area}", "--assume-haat-m", 150, "-o", file)
    text = file.read_text("utf-8")
    file.write_text(text.replace('= "?"', '= "unused"'), "utf-8")
    seconds = run("publish", file, "--once").seconds
    data = (folder / "live.tvws").read_bytes()
    lat, lon, channel = np.transpose(masts(path))
    verdicts = Payload(data).query_many(lat, lon)
    assert set(verdicts.status) == {"ok"} and verdicts.free.any()
    free = int(verdicts.free[np.arange(len(lat)), channel.astype(int)].sum())
    return [name, text.count('= "?"'), len(lat), free, len(data), f"{seconds:.1f} s"]


def _read(name: str) -> list[object]:
    old, new = (
        subprocess.check_output([*command, str(SETS[name][0])], text=True).split()
        for command in (released.python(_READ, "1.1.0"), [sys.executable, "-c", _READ])
    )
    same = "yes" if old[0] == new[0] else "NO"
    return [name, same, *(f"{float(each[1]):.2f} s" for each in (old, new))]


def main() -> None:
    table(
        'Real lists: `init`, every "?" made "unused", and `publish --once`',
        ["List", "Questions", "Masts", "Free on their own channel", "Bytes", "`publish`"],
        map(_published, LISTS),
    )
    if released.available("1.1.0"):
        header = ["Set", "The same regions", "Release 1.1.0", "Now"]
        table("Reading with no description", header, map(_read, SETS))
