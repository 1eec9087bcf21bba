"""How much of an earlier payload a later one gives up. A truncated input shows here."""

import math
from collections import defaultdict

import numpy as np
from tvwscast_bindings import Decoder, Entry, channels_in, lib

from ..model.arrays import Floats
from .envelopes import sizes_m

_EARTH_M = 6_371_000


def entries_lost(earlier: bytes, later: bytes) -> tuple[int, int]:
    """How many of the earlier payload's entries are gone, and out of how many.

    An entry is kept if on each of its channels a later one covers about its middle half, so that
    fitting it anew is no loss. But a zone keeps no station, and nothing keeps what outlasts it.
    Zones that are over, and channels no longer offered, do not count.
    """
    old, new = Decoder.open(earlier), Decoder.open(later)
    offered, now_s = set(channels_in(new.db.info.offered)), new.db.info.not_before_s
    counted = [
        entry
        for entry in old.entries()
        if entry.window_s[1] >= now_s and offered.intersection(entry.channels)
    ]
    on_channel = defaultdict(list)
    for entry in new.entries():
        disc = _disc(entry)
        for channel in entry.channels:
            on_channel[channel].append(disc)
    discs = {channel: np.array(each) for channel, each in on_channel.items()}
    rounding_m = sum(2**each.db.grid_shift for each in (old, new)) * 2 * np.pi * _EARTH_M / 2**32

    def kept(disc: Floats, channel: int) -> bool:
        if channel not in discs:
            return False
        alike = discs[channel][(discs[channel][:, 4:] >= disc[4:]).all(axis=1)]
        apart_m = np.linalg.norm(alike[:, :3] - disc[:3], axis=1)
        return bool((apart_m + disc[3] / 2 <= alike[:, 3] + rounding_m).any())

    lost = sum(
        not all(kept(disc, channel) for channel in offered.intersection(entry.channels))
        for entry, disc in zip(counted, map(_disc, counted), strict=True)
    )
    return lost, len(counted)


def _disc(entry: Entry) -> Floats:
    """Its site in space, its mean radius, whether it is a station, and its end."""
    lat, lon = (bam * 2 * math.pi / 2**32 for bam in (entry.lat_bam, entry.lon_bam))
    axis_m = _EARTH_M * math.cos(lat)
    site = axis_m * math.cos(lon), axis_m * math.sin(lon), _EARTH_M * math.sin(lat)
    return np.array([*site, sizes_m(entry)[0], entry.kind == lib.TVWS_KIND_TV, entry.window_s[1]])
