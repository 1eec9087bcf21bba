"""The proof that a payload covers its regions. docs/safety.md gives the argument.

It reads the finished payload through the C decoder, so it also vouches for the packing.
"""

from collections.abc import Sequence

import numpy as np
from tvwscast_bindings import Decoder, Entry, lib

from ..arrays import Floats, Ints, Points
from ..edges import EDGE_SLACK_M
from ..errors import ProofError
from ..plans import ANY_PLAN
from ..progress import Progress
from .coverage import Coverage
from .index import cells_of
from .pieces import Piece
from .plane import Q4, from_q4
from .shapes import Outline, Shape, harmonic_sum
from .target import Target

# The decoder's coarse tests hold within these limits.
_MAX_REACH_M = 560_000
_MAX_SITE_LAT = 85.5
_CLOSE_ENOUGH_M = 0.1
_CUTS = np.linspace(0, 1, 25)
_NEGLIGIBLE_M = 0.001  # The frame's error bound has this much, and more, to spare.


def least_radius_m(ring: Points, harmonics_m: Floats) -> float:
    """A mean radius at which the series covers every point of every edge of a closed ring.

    Along a straight edge the distance from the site is a convex function of the angle, so it lies
    under its own chord. The series lies over its chord, less bend * turn^2 / 8. Edges are cut up
    until that term no longer matters.
    """
    amplitudes = np.abs(harmonics_m.view(complex))
    bend = float(amplitudes @ np.arange(1, len(amplitudes) + 1) ** 2)
    lines, least, proved = ring[np.newaxis], -np.inf, -np.inf
    while len(lines):
        angles = np.arctan2(lines.imag, lines.real)
        directions = np.exp(1j * angles).ravel()
        need = np.abs(lines) - harmonic_sum(harmonics_m, directions).reshape(lines.shape)
        least = max(least, need.max())
        turn = (angles[:, 1:] - angles[:, :-1] + np.pi) % (2 * np.pi) - np.pi
        bound = np.maximum(need[:, 1:], need[:, :-1]) + bend / 8 * turn**2
        loose = bound > least + _CLOSE_ENOUGH_M
        proved = max(proved, least, bound.max(where=~loose, initial=-np.inf))
        starts, ends = lines[:, :-1][loose], lines[:, 1:][loose]
        again = np.abs(ends - starts) > _NEGLIGIBLE_M
        lines = starts[again, np.newaxis] + (ends - starts)[again, np.newaxis] * _CUTS
    return float(proved)


def covering_radius_m(target: Target, harmonics_q4: tuple[int, ...]) -> float:
    """`least_radius_m` for a target's outer ring. The fit and the proof both ask, so it is kept."""
    known = target.covering_radii_m
    if harmonics_q4 not in known:
        known[harmonics_q4] = least_radius_m(target.rings[0], np.array(harmonics_q4, float) / Q4)
    return known[harmonics_q4]


def least_width_m(ring: Points, kept: Ints, vertices: Points) -> float:
    """A width at which each edge between `vertices` takes in the run of `ring` that it replaces.

    The run can then be pulled onto the edge without leaving the blocked band, so outside that
    band both rings wind alike round every point.
    """
    run = np.searchsorted(kept, np.arange(len(ring) - 1), side="right") - 1
    start = vertices[run]
    edge = (np.roll(vertices, -1) - vertices)[run]
    worst = 0.0
    for ends in (ring[:-1], ring[1:]):
        along = ((ends - start) * edge.conj()).real / np.maximum(np.abs(edge) ** 2, 1e-12)
        worst = max(worst, np.abs(ends - start - np.clip(along, 0, 1) * edge).max())
    return worst + EDGE_SLACK_M


def prove(
    payload: bytes,
    pieces: Sequence[Piece],
    coverage: Coverage,
    covers: Sequence[tuple[Target, Shape]],
    progress: Progress,
) -> None:
    """Raise ProofError unless the payload has this coverage, and covers these pieces. `covers` says
    which entry is meant for which."""
    decoder = Decoder.open(payload)
    entries = decoder.entries(target.piece.region.window_s for target, _ in covers)
    if decoder.status != lib.TVWS_OK or len(entries) != len(covers):
        raise ProofError("the decoder does not read back what was packed")
    if missing := set(pieces) - {target.piece for target, _ in covers}:
        raise ProofError(f"{missing.pop().region.label}: has no entry")
    db = decoder.db
    box, rings = payload[db.start[lib.TVWS_SHAPES] :], payload[db.coverage : db.groups[0]]
    if not box.startswith(coverage.box) or rings != coverage.rings:
        raise ProofError("the coverage is not the one that was meant")
    for done, (entry, (target, shape)) in enumerate(zip(entries, covers, strict=True), 1):
        for claim, holds in (
            ("its site, channels and times", _same_site(entry, target)),
            ("its place in the index", _in_box(entry, target)),
            ("its shape", _shape_covers(entry, target, shape)),
        ):
            if not holds:
                raise ProofError(f"{target.piece.region.label}: the proof fails for {claim}")
        progress("proving", done, len(covers))


def _same_site(entry: Entry, target: Target) -> bool:
    region = target.piece.region
    return (
        (entry.lat_bam, entry.lon_bam) == target.site
        and abs(target.site.degrees[0]) <= _MAX_SITE_LAT
        and target.reach_m <= _MAX_REACH_M
        and set(region.channels or ANY_PLAN) <= set(entry.channels)
        and (region.zone or entry.kind == lib.TVWS_KIND_TV)
        and entry.active
    )


def _in_box(entry: Entry, target: Target) -> bool:
    south, west, north, east = cells_of(target.piece.bounds)
    return all(
        more >= 0xFFFF or (low - first) % 0x10000 + high - low <= more
        for box in (entry.box[:4], entry.box[4:])
        for low, high, first, more in ((south, north, *box[::2]), (west, east, *box[1::2]))
    )


def _shape_covers(entry: Entry, target: Target, shape: Shape) -> bool:
    radius_m = entry.radius_q4 / Q4
    if entry.mode != lib.TVWS_MODE_OUTLINE:
        if not entry.harmonics_q4:
            return radius_m >= target.reach_m
        return bool(target.rings) and radius_m >= covering_radius_m(target, entry.harmonics_q4)
    if not isinstance(shape, Outline) or len(shape.kept) != len(entry.rings_q4):
        return False
    # The outer ring once, and each hole at most once: leaving a hole out only blocks more.
    followed = [index for index, _ in shape.kept]
    return (
        followed[0] == 0
        and len(set(followed)) == len(followed)
        and all(
            len(kept) == len(ring)
            and kept[0] == 0
            and (np.diff(kept, append=len(target.rings[index]) - 1) > 0).all()
            and radius_m >= least_width_m(target.rings[index], kept, from_q4(ring))
            for (index, kept), ring in zip(shape.kept, entry.rings_q4, strict=True)
        )
    )
