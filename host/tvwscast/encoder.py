"""Regions in, a proved payload out."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from . import quantizer, times
from .area import Area, regions_that_matter
from .encoding import series
from .encoding.bisection import bisected
from .encoding.budget import Budget
from .encoding.coverage import coverage_of
from .encoding.fitter import Fitter
from .encoding.levels import quantized_circles
from .encoding.overshoot import worst_overshoot
from .encoding.pieces import Piece, bounding_circle, pieces_of
from .encoding.proof import prove
from .encoding.steering import steered
from .errors import BudgetError, InputError, InputWarning
from .manifest import DEFAULT_VALIDITY, Manifest, default_sequence, expiry
from .plans import plan_named
from .progress import Progress, silent
from .regions import MAX_REGIONS, Region

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

DEFAULT_LOSS_PERCENT = 1.0
_FINE_LOSS = 1e-3  # With --harmonics and no budget, about what rounding may add to the loss.


@dataclass(frozen=True)
class Encoded:
    """A payload and what it gives up. `losses_km2` pairs each region sent with the area lost."""

    data: bytes = field(repr=False)
    loss_percent: float
    overshoot_km: float
    losses_km2: tuple[tuple[Region, float], ...] = field(repr=False)
    area: Area
    area_lost_percent: float


def encode(
    regions: Iterable[Region],
    *,
    max_loss: float | None = None,
    max_bytes: int | None = None,
    bits: int | None = None,
    harmonics: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    max_overshoot_km: float | None = None,
    grid_m: float | None = None,
    plan: str = "us",
    channels: Iterable[int] | None = None,
    area: Area | None = None,
    issued: datetime | None = None,
    valid_for: timedelta = DEFAULT_VALIDITY,
    sequence: int | None = None,
    key: Ed25519PrivateKey | None = None,
    progress: Progress = silent,
) -> Encoded:
    """Encode regions within one budget: `max_loss` in percent (by default 1), `max_bytes`, or
    `bits` a radius. The keywords are the options of `tvwscast encode`.

    Regions that can block no offered channel anywhere in the area are left out.
    """
    _check_budget(max_loss, max_bytes, bits, max_overshoot_km, grid_m)
    method = _check_method(bits, harmonics, method, seed)
    regions, channel_plan = list(regions), plan_named(plan)
    if not 0 < len(regions) <= MAX_REGIONS:
        raise InputError(f"there are {len(regions)} regions; a payload takes 1 to {MAX_REGIONS}")
    offered = tuple(sorted(set(channel_plan.offered if channels is None else channels)))
    channel_plan.check(offered, "--channels")
    for region in regions:
        channel_plan.check(region.channels or (), region.label)
    issued = issued or times.now()
    sequence = default_sequence(issued) if sequence is None else sequence
    manifest = Manifest(channel_plan, offered, sequence, issued, expiry(issued, valid_for))
    area = area or Area.around(regions)
    coverage = coverage_of(area)
    sent = regions_that_matter(regions, channel_plan, offered, area)
    if not sent:
        message = "no region is on or beside an offered channel near the area, so all of it is free"
        warnings.warn(message, InputWarning, stacklevel=2)
    pieces: list[Piece] = []
    for done, region in enumerate(sent, 1):
        pieces += pieces_of(region)
        progress("preparing", done, len(sent))

    area_m2 = max(math.fsum(piece.area_m2 for piece in pieces), 1.0)
    cap_m = math.inf if max_overshoot_km is None else 1000 * max_overshoot_km
    if bits is not None:
        pieces = list(map(bounding_circle, pieces))
        sections = quantized_circles(pieces, coverage, bits, method, seed, grid_m)
    else:
        fitter = Fitter(pieces, harmonics, method, cap_m, grid_m)
        loss = DEFAULT_LOSS_PERCENT if max_loss is None else max_loss
        limit = loss / 100 * area_m2 if max_bytes is None else max_bytes
        budget = Budget(fitter, coverage, limit, max_bytes is not None, progress)
        if harmonics is not None and max_loss is None and max_bytes is None:
            sections = budget.at_price(fitter.price_for_loss(_FINE_LOSS * area_m2))
        else:
            search = steered if fitter.mostly_searched else bisected
            sections = (search(budget, budget.survey()) if pieces else None) or budget.last_resort()

    blocks = zip(sections.layout.blocks, sections.shapes, strict=True)
    covers = [cover for block in blocks for cover in zip(*block, strict=True)]
    overshoot_m, worst = worst_overshoot(covers, cap_m)
    if worst and overshoot_m > cap_m:
        nearest = math.ceil(overshoot_m * 1.5 if overshoot_m < 10 else overshoot_m) / 1000
        raise BudgetError(
            f"{worst.piece.region.label}: cannot be kept within {max_overshoot_km:g} km; with "
            f"these options the nearest cap that can be met is --max-overshoot-km {nearest:g}",
            nearest,
        )
    data = manifest.seal(sections.sites_data, sections.shapes_data, key)
    prove(data, pieces, coverage, covers, progress)
    lost_km2 = dict.fromkeys(map(id, sent), 0.0)
    for target, shape in covers:
        lost_km2[id(target.piece.region)] += (shape.area_m2 - target.piece.area_m2) / 1e6
    losses = tuple((region, lost_km2[id(region)]) for region in sent)
    loss_percent = 100 * sections.lost_m2 / area_m2
    return Encoded(data, loss_percent, overshoot_m / 1000, losses, area, 100 * coverage.lost)


def _check_budget(
    max_loss: float | None,
    max_bytes: int | None,
    bits: int | None,
    max_overshoot_km: float | None,
    grid_m: float | None,
) -> None:
    if sum(budget is not None for budget in (max_loss, max_bytes, bits)) > 1:
        raise InputError("give only one of --max-loss, --max-bytes and --bits")
    for name, value in (("--max-loss", max_loss), ("--max-bytes", max_bytes)):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"{name} must be a number, 0 or more, not {value}")
    for name, value in (("--max-overshoot-km", max_overshoot_km), ("--grid-m", grid_m)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a number above 0, not {value}")


def _check_method(
    bits: int | None, harmonics: int | None, method: str | None, seed: int | None
) -> str:
    if harmonics is not None and (bits is not None or not 0 <= harmonics <= series.MAX_HARMONICS):
        raise InputError(f"--harmonics takes 0 to {series.MAX_HARMONICS}, and not with --bits")
    allowed = (
        quantizer.METHODS if bits is not None else series.METHODS[: 1 if harmonics is None else 2]
    )
    if method is not None and method not in allowed:
        raise InputError(
            f"--method {method} does not apply: {', '.join(quantizer.METHODS)} go with --bits, "
            f"and {', '.join(series.METHODS)} with --harmonics"
        )
    if seed is not None and method != "even-odd":
        raise InputError("--seed is for --method even-odd")
    return method or allowed[0]
