"""Writes conformance vectors for the latest format. Released ones are never written again.

PYTHONPATH=tests python tests/vectors/generate.py FOLDER
"""

import csv
import random
import sys
from itertools import islice
from pathlib import Path

import numpy as np
from model import parse, verdict
from support import (
    HOUR,
    ISSUED,
    KEY,
    NOW_S,
    PUBLIC,
    STRANGER,
    VECTORS,
    circles,
    contours,
    encode,
    mixture,
)
from tvwscast import Circle, Payload, Region, carousel, renew
from tvwscast.payload.manifest import split
from tvwscast.payload.opening import make_request
from tvwscast_bindings import Flash, Receiver, Request
from tvwscast_hil.probing import plan_probes


def cases():
    """Amendments of format 1's vectors."""
    booking = Region(Circle(-30.1, -20.2, 1000), (33,), zone=True, start=ISSUED, end=ISSUED + HOUR)
    added = [*contours(12, 5, spread_km=80), *circles(40, 6, scale=0.02), booking]
    far = contours(24, 1, centre=(70, 179.5), spread_km=100)
    stations = [Region(r.geometry, (21 + i,)) for i, r in enumerate(far)]
    return {
        "booked": ([*mixture(), booking], "mixed", 200),
        "busy": ([*mixture()[3:], *added], "mixed", 48),
        "closed": (stations[::2], "dateline", 1024),
    }


def requests(data, regions):
    payload = Payload(data)
    for probes in plan_probes(payload, regions, 120, np.random.default_rng(0)):
        request = make_request(payload.manifest.issued, probes.separation)
        yield from (request._replace(lat_e7=y, lon_e7=x) for y, x in probes.positions_e7.tolist())
    first = request._replace(lat_e7=int(probes.positions_e7[0, 0]))
    yield from (first._replace(time_s=time_s) for time_s in (0, NOW_S - 1, NOW_S + 2**32))
    yield from (first._replace(co_m=100_001), first._replace(lat_e7=900_000_001))


def noisy(data, frame_bytes):
    rng, frames = random.Random(0), carousel(data, frame_bytes=frame_bytes)
    stream, receiver = b"", Receiver(Flash(b"\xff" * 65536), [PUBLIC])
    for frame in islice(frames, 3, None):
        chunk = rng.choice([frame] * 7 + [b"", frame[5:], rng.randbytes(9) + b"\0" + frame])
        stream += chunk
        receiver.feed(chunk)
        if receiver.payload():
            break
    return stream


def refused(data):
    manifest, base, amendment = split(data)

    def sealed(at, patch):
        return manifest.seal(base, amendment[:at] + patch + amendment[at + len(patch) :], KEY)

    return {
        "damaged--amendment-hash": data[:-1] + bytes([data[-1] ^ 1]),
        "damaged--sites-too-long": sealed(0, (len(base) + 1).to_bytes(4, "little")),
        "damaged--amendment-grid": sealed(4, b"\x17"),
        "damaged--too-many-withdrawals": sealed(6, b"\xff\xff"),
        "damaged--short-amendment": manifest.seal(base, amendment[:-1], KEY),
        "bad-signature--amended-by-stranger": manifest.seal(base, amendment, STRANGER),
    }


def noted_flashes():
    """A radio that holds `mixed` has heard manifests of `update`, and none of its data."""
    held, new = ((VECTORS / f"{name}.tvws").read_bytes() for name in ("mixed", "update"))
    closing = renew(new, KEY, issued=ISSUED, valid_for=HOUR, channels=[21, 22])
    spare = STRANGER.public_key().public_bytes_raw()
    receiver = Receiver(flash := Flash(b"\xff" * 3 * 4096, 256), [PUBLIC], spare_key=spare)
    receiver.feed(b"".join(islice(carousel(held), 30)))
    for name, data in (("superseded", closing), ("retired", renew(new, STRANGER, issued=ISSUED))):
        receiver.feed(next(carousel(data)))
        yield name, bytes(flash)


def main(folder):
    (folder / "refused").mkdir(parents=True)
    payloads = {}
    for hours, (name, (regions, base, frame_bytes)) in enumerate(cases().items()):
        earlier = (VECTORS / f"{base}.tvws").read_bytes()
        options = {"channels": None, "sequence": 1000 * NOW_S + 1 + hours}
        data = payloads[name] = encode(regions, base=earlier, **options).data
        (folder / f"{name}.tvws").write_bytes(data)
        (folder / f"{name}.frames").write_bytes(noisy(data, frame_bytes))
        with open(folder / f"{name}.csv", "w") as file:
            table, model = csv.writer(file, lineterminator="\n"), parse.parse(data)
            table.writerow([*Request._fields, "status", "free"])
            for request in requests(data, regions):
                status, free = verdict.verdict(model, request)
                table.writerow([*map(int, request), status, " ".join(map(str, free))])
    for name, data in refused(payloads["busy"]).items():
        (folder / "refused" / f"{name}.tvws").write_bytes(data)
    receiver = Receiver(flash := Flash(b"\xff" * 3 * 4096, 256), [PUBLIC])
    for data in ((VECTORS / "mixed.tvws").read_bytes(), payloads["booked"], payloads["busy"]):
        receiver.feed(b"".join(islice(carousel(data), 30)))
    (folder / "amended.flash").write_bytes(bytes(flash))
    for name, stored in noted_flashes():
        (folder / f"{name}.flash").write_bytes(stored)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
