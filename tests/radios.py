"""C receivers on small flashes, and what they hear."""

from dataclasses import replace
from functools import cache
from itertools import islice

from support import KEY, PUBLIC, circles, encode
from tvwscast import Region, carousel
from tvwscast.payload.manifest import split
from tvwscast_bindings import Decoder, Flash, Receiver


@cache
def version(sequence, scale=1.0, seed=0, count=150):
    return encode(circles(count, seed, scale), bits=5, sequence=sequence).data


def numbered(data, sequence, key=KEY, **fields):
    """The same parts under another manifest."""
    manifest, *parts = split(data)
    return replace(manifest, sequence=sequence, **fields).seal(*parts, key)


def manifest_frame(data):
    return next(carousel(data, send="manifest"))


def fill_log(receiver, data):
    """Renews it until no more renewals are written, with sequence numbers below 100."""
    for sequence in range(split(data)[0].sequence + 1, 50):
        receiver.feed(manifest_frame(numbered(data, sequence)))


def blank(size=3 * 4096, page=256, unit=4):
    return Flash(b"\xff" * size, page, unit)


def air(data, turns=2, **options):
    frames = carousel(data, **options)
    return list(islice(frames, turns * frames.source_frames + 4))


def holding(data, flash=None):
    flash = flash or blank()
    receiver = Receiver(flash, [PUBLIC])
    receiver.feed(b"".join(air(data)))
    assert receiver.payload() == data
    return flash, receiver


def answers_from(receiver):
    db = receiver.decoder.db
    return (db.info.sequence, receiver.decoder.entries()) if db.open else None


@cache
def contents(data):
    return split(data)[0].sequence, Decoder.open(data).entries()


@cache
def amended(sequence, zones, seed=0, base_seed=0):
    """`version(1)`, with so many bookings."""
    bookings = [
        Region(replace(r.geometry, radius_m=1000), r.channels, zone=True)
        for r in circles(zones, 100 + seed)
    ]
    regions = circles(150, base_seed) + bookings
    return encode(regions, base=version(1, seed=base_seed), sequence=sequence).data
