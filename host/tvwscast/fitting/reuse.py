"""Finding the entries of an earlier payload that still cover today's pieces."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from tvwscast_bindings import Decoder, Entry, lib

from ..model.arrays import Floats, Ints, Points
from ..model.edges import EDGE_SLACK_M
from ..model.plans import ANY_PLAN
from ..payload.envelopes import sizes_m
from ..progress import Progress
from ..proof import plane
from ..proof.claims import Kept, flaw
from ..proof.pieces import Piece
from .shapes.forms import Outline, Series, Shape
from .shapes.overshoot import worst_overshoot
from .shapes.target import Target

_FILLED = 0.25  # A piece with this share of an entry's area is what the entry is there for.
_CENTRED = 0.4  # So is one whose centre is within this share of its radius, or a cell of the grid.


@dataclass(frozen=True)
class Match:
    """An entry that provably covers a piece. Unless it is the piece's `own`, it is there for
    another piece, and this one rides along."""

    target: Target
    entry: Entry
    shape: Shape
    own: bool


class Matcher:
    """For one base. What it finds out about a piece is kept for as long as it is given that piece
    in every call, so a call costs little more than what has changed."""

    def __init__(self, base: bytes) -> None:
        self.base, self.decoder = base, Decoder.open(base)
        self.entries = self.decoder.entries()
        self._nearby = _Nearby(self.entries)
        self._cell_m = 2**self.decoder.db.grid_shift * plane.M_PER_BAM
        self._near: dict[Piece, list[tuple[Entry, float]]] = {}
        self._tried: dict[Piece, dict[tuple[int | None, bool], Match | None]] = {}
        self._worst: tuple[float, Target | None] = 0.0, None
        self._measured: set[Target] = set()

    def matches(self, pieces: Sequence[Piece], progress: Progress) -> dict[Piece, Match]:
        """An entry is matched only if it is some piece's own. Otherwise a microphone could keep a
        closed station's whole contour in force, where an entry of its own costs a few bytes."""
        self._near = {p: self._near.get(p) or list(self._nearby.of(p)) for p in pieces}
        self._tried = {piece: self._tried.get(piece, {}) for piece in pieces}
        found: dict[Piece, Match] = {}
        owned: set[int | None] = set()
        largest_first = sorted(pieces, key=lambda piece: -piece.area_m2)
        for done, piece in enumerate(largest_first, 1):
            progress("matching", done, len(pieces))
            for entry, apart_m in self._near[piece]:
                if entry.number in owned or not _alike(entry, piece):
                    continue
                centred = apart_m <= _CENTRED * piece.radius_m + self._cell_m
                if not centred and not entry.rings_q4 and not _fills(piece, _series(entry)):
                    continue
                match = self._match(piece, entry, own=True)
                if match and (centred or _fills(piece, match.shape)):
                    found[piece] = match
                    owned.add(entry.number)
                    break
        for piece in pieces:
            if piece not in found:
                hosts = (entry for entry, _ in self._near[piece] if entry.number in owned)
                options = (self._match(piece, entry, own=False) for entry in hosts)
                if match := next(filter(None, options), None):
                    found[piece] = match
        return found

    def worst_overshoot(
        self, covers: Sequence[tuple[Target, Shape]]
    ) -> tuple[float, Target | None]:
        """Of these matches' covers. While the worst stays, only the new ones can outdo it."""
        targets = {target for target, _ in covers}
        if self._worst[1] not in targets:
            self._worst, self._measured = (0.0, None), set()
        new = [cover for cover in covers if cover[0] not in self._measured]
        self._worst, self._measured = worst_overshoot(new, math.inf, self._worst), targets
        return self._worst

    def _match(self, piece: Piece, entry: Entry, own: bool) -> Match | None:
        tried = self._tried[piece]
        if (entry.number, own) not in tried:
            tried[entry.number, own] = _match(piece, entry, own)
        return tried[entry.number, own]


class _Nearby:
    """The entries that might cover a piece, by channel and by distance."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries = entries
        on_channel = defaultdict(list)
        for at, entry in enumerate(entries):
            for channel in entry.channels:
                on_channel[channel].append(at)
        self._on_channel = {channel: np.array(ats) for channel, ats in on_channel.items()}
        sites = np.array([entry[:2] for entry in entries]).reshape(-1, 2) / plane.BAM_PER_DEGREE
        self._space = np.column_stack(plane.to_space(*sites.T))
        self._radius_m, self._reach_m = np.array(list(map(sizes_m, entries))).reshape(-1, 2).T

    def of(self, piece: Piece) -> Iterator[tuple[Entry, float]]:
        """Each with its distance, the most like the piece in place and size first."""
        ats = self._on_channel.get((piece.region.channels or ANY_PLAN)[0])
        if ats is None:
            return
        offsets = self._space[ats] - plane.to_space(piece.lat, piece.lon)
        apart_m = np.sqrt((offsets**2).sum(axis=1))
        near = np.flatnonzero(apart_m <= 1.01 * self._reach_m[ats] + 1)
        unlike_m = apart_m[near] + np.abs(self._radius_m[ats[near]] - piece.radius_m)
        for at in near[np.argsort(unlike_m, kind="stable")]:
            yield self._entries[ats[at]], apart_m[at]


def _alike(entry: Entry, piece: Piece) -> bool:
    """Does it block for the same channels and times, and by the same rule?"""
    region = piece.region
    return (
        (entry.kind != lib.TVWS_KIND_TV) == region.zone
        and entry.window_s == region.window_s
        and (entry.channels == region.channels or not region.channels)
    )


def _fills(piece: Piece, shape: Shape) -> bool:
    return piece.area_m2 >= _FILLED * shape.area_m2


def _series(entry: Entry) -> Series:
    return Series(entry.radius_q4, entry.harmonics_q4)


def _match(piece: Piece, entry: Entry, own: bool) -> Match | None:
    target = Target(piece, plane.Site(entry.lat_bam, entry.lon_bam))
    if not entry.rings_q4:
        return None if flaw(entry, target) else Match(target, entry, _series(entry), own)
    rings = tuple(map(np.array, entry.rings_q4))
    kept = _kept(target, rings, entry.radius_q4 / plane.Q4 - EDGE_SLACK_M)
    if not kept or flaw(entry, target, kept):
        return None
    return Match(target, entry, Outline(0, entry.radius_q4, rings, kept), own)


def _kept(target: Target, rings_q4: Sequence[Ints], width_m: float) -> Kept:
    """How an outline follows the piece's rings, which the proof must be told; or nothing."""
    kept, unused = [], iter(enumerate(target.rings))
    for ring_q4 in rings_q4:
        for index, ring in unused:
            if (at := _followed(ring, plane.from_q4(ring_q4), width_m)) is not None:
                kept.append((index, at))
                break
        else:
            return ()
    return tuple(kept)


def _followed(ring: Points, corners: Points, width_m: float) -> Ints | None:
    """Where to cut the ring so that each run stays within the width of its edge."""
    cuts = [np.array([0])]  # For each corner, every place at which its run could start.
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        starts, span = cuts[-1], 16
        first = starts[0]
        while True:
            near = _distances_m(ring[first : starts[-1] + span], start, end) <= width_m
            if not near[starts[-1] - first :].all() or starts[-1] + span >= len(ring):
                break
            span *= 4
        places = np.arange(len(near))
        last_far = np.maximum.accumulate(np.where(near, -1, places))
        last_start = np.maximum.accumulate(np.where(np.isin(places, starts - first), places, -1))
        cuts.append(first + 1 + np.flatnonzero(last_start[:-1] > last_far[1:]))
        if not len(cuts[-1]):
            return None
    if cuts.pop()[-1] != len(ring) - 1:
        return None
    chosen = [len(ring) - 1]
    for starts in reversed(cuts):
        chosen.append(starts[starts < chosen[-1]][-1])
    return np.array(chosen[:0:-1])


def _distances_m(points: Points, start: complex, end: complex) -> Floats:
    edge = end - start
    along = ((points - start) * edge.conjugate()).real / max(abs(edge) ** 2, 1e-12)
    return np.abs(points - start - np.clip(along, 0, 1) * edge)
