"""Made-up regions, and ways to run things."""

import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import shapely
import tvwscast
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from tvwscast import Circle, Region
from tvwscast.cli import tvwscast as main_command
from tvwscast.cli.console import run
from tvwscast.example import TOWN, made_up_contours
from tvwscast.model.travel import travel
from tvwscast_bindings import Request
from tvwscast_hil.emulator import PIO_SETTINGS

from bench import released

ROOT = Path(__file__).resolve().parents[1]
LIBRARY = ROOT / "firmware" / "lib" / "src"
VECTORS = ROOT / "tests" / "vectors" / "v1"
DATA = Path(os.environ.get("TVWSCAST_DATA", ROOT.parent / "shared" / "data"))
BIN = Path(sys.executable).parent
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"the real data sets are not in {DATA}")
needs_release = pytest.mark.skipif(not released.available(), reason="git lacks release 1.0.0")

ISSUED = datetime(2040, 1, 1, tzinfo=UTC)  # Past 2038.
NOW_S = int(ISSUED.timestamp())
HOUR = timedelta(hours=1)
KEY, STRANGER = (Ed25519PrivateKey.from_private_bytes(bytes([n]) * 32) for n in (1, 2))
PUBLIC = KEY.public_key().public_bytes_raw()


def encode(regions, **options):
    defaults = {"issued": ISSUED, "key": KEY, "channels": range(2, 70)}
    return tvwscast.encode(regions, **defaults | options)


def opened(regions, **options):
    return tvwscast.Payload(encode(regions, **options).data, [PUBLIC])


def free(payload, lat, lon, *separation, at=ISSUED):
    return payload.query(lat, lon, tvwscast.Separation(*separation), at=at).free


def blocked(payload, *place_and_separation, **options):
    return set(payload.manifest.channels) - set(free(payload, *place_and_separation, **options))


def away(lat, lon, bearing, metres):
    return tuple(travel(lat, lon, np.array([bearing]), metres)[0, ::-1].tolist())


def contours(count, seed=0, **where):
    return [
        Region(shapely.Polygon(ring), (channel,), name=name)
        for name, channel, ring in made_up_contours(count, seed, **where)
    ]


def circles(count, seed=0, scale=1.0):
    rng = np.random.default_rng(seed)
    rows = rng.uniform((-3, -3, 5e3, 2), (3, 3, 90e3, 70), (count, 4))
    return [
        Region(Circle(TOWN[0] + y, TOWN[1] + x, scale * r), (int(n),), name=f"circle {i}")
        for i, (y, x, r, n) in enumerate(rows)
    ]


def drawn(shape, lat, lon, size_m):
    """A shape of the unit plane, put on the ground."""

    def place(xy):
        return travel(lat, lon, np.degrees(np.arctan2(*xy.T)), size_m * np.hypot(*xy.T))

    return shapely.transform(shape, place)


_DISC = shapely.Point(0, 0).buffer(1)
SHAPES = {
    "square": shapely.box(-0.7, -0.7, 0.7, 0.7),
    "c": _DISC - shapely.Point(0.3, 0).buffer(0.8),
    "keyhole": _DISC - shapely.Point(0, 0).buffer(0.5) - shapely.box(0, -0.02, 2, 0.02),
    "sliver": shapely.Polygon([(-0.7, -0.7), (0.7, 0.7), (0.7, 0.69)]),
    "holes": _DISC - shapely.Point(0.4, 0).buffer(0.3) - shapely.box(-0.6, -0.2, -0.2, 0.2),
    "parts": shapely.box(-1, -0.1, -0.7, 0.1) | shapely.Point(0.7, 0).buffer(0.3),
    "spiral": shapely.LineString(
        [(t / 14 * np.cos(t), t / 14 * np.sin(t)) for t in np.arange(1, 13, 0.2)]
    ).buffer(0.06),
}


@cache
def mixture():
    """Every kind of entry."""
    lat, lon = TOWN
    theatre = Circle(lat + 0.2, lon, 800)
    return (
        *contours(8, spread_km=80),
        *circles(4),
        Region(drawn(SHAPES["c"], lat, lon, 40e3), (4,)),
        Region(drawn(SHAPES["holes"], lat - 0.5, lon, 30e3), (13,)),
        Region(drawn(SHAPES["square"], lat, lon + 0.5, 9e3), None, zone=True),
        Region(theatre, (30, 31, 40), zone=True, start=ISSUED + HOUR, end=ISSUED + 3 * HOUR),
        Region(theatre, (50,), zone=True, start=ISSUED + 24 * HOUR),
    )


@cache
def mixed_payload():
    return encode(mixture()).data


def shrunken(regions, metres):
    def shrink(shape):
        if isinstance(shape, Circle):
            return Circle(shape.lat, shape.lon, shape.radius_m - metres)
        return shape.buffer(-metres / 111e3)

    return [Region(shrink(region.geometry), region.channels) for region in regions]


def write_geojson(path, regions):
    features = [
        {
            "type": "Feature",
            "properties": {"channel": region.channels[0], "name": region.name},
            "geometry": region.geometry.__geo_interface__,
        }
        for region in regions
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def vector(name):
    """The file of this name among the conformance vectors of any format."""
    (path,) = VECTORS.parent.glob(f"v*/{name}")
    return path


def expected_verdicts(name):
    """A conformance vector's requests, each with its status and free channels."""
    _, *rows = csv.reader(vector(f"{name}.csv").read_text().splitlines())
    return [
        (Request(*map(int, row)), (status, tuple(map(int, channels.split()))))
        for *row, status, channels in rows
    ]


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments, command=main_command):
    """A command, in this process."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    handler = signal.getsignal(signal.SIGTERM)
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        try:
            run(partial(command.main, list(map(str, arguments))))
        except SystemExit as exit:
            code = exit.code
        finally:
            signal.signal(signal.SIGTERM, handler)
    return Result(code, out.getvalue(), err.getvalue())


def sh(*command, env=(), **options):
    """The output of a program that must succeed."""
    done = subprocess.run(
        list(map(str, command)),
        env=os.environ | PIO_SETTINGS | dict(env),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        **{"timeout": 600} | options,
    )
    assert done.returncode == 0, done.stdout[-6000:]
    return done.stdout


def project_copy(folder):
    """The firmware project, with the Monocypher that `make firmware` fetched."""
    project = folder / "project"
    for part in ("firmware", ".pio/core/monocypher"):
        shutil.copytree(ROOT / part, project / part)
    shutil.copy(ROOT / "platformio.ini", project)
    return project
