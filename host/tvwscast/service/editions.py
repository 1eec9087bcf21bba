"""The cheapest proved payload for what the gate has decided: an amendment, or a fresh base.

Bookings (zones with an end) are kept out of a base, which would round them coarsely and soon have
to withdraw them, until there are so many that sending them all at each change costs more.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..encoding.cache import Cache
from ..encoding.encoder import Encoded, encode
from ..errors import BudgetError, InputError, ProofError
from ..fitting.proposal import Goal
from ..model import times
from ..model.regions import Region
from ..payload.manifest import split
from ..progress import Progress
from .cover import channels_of
from .gate import Accepted, Decision
from .settings import Settings
from .state import State

_BASE_SHARE = 7 / 8  # Of max_bytes. The rest is for amendments.
_MANY_BOOKINGS = 100
_LOSS_CREEP = 1.25  # A loss that amendments have raised by this factor calls for a fresh base.


@dataclass(frozen=True)
class Draft:
    """A payload that is proved, and not yet signed."""

    data: bytes
    kind: str  # "base" or "amendment".
    base_loss_percent: float
    shortfall: str


def recipe(settings: Settings) -> str:
    return f"{settings.max_loss} {settings.max_bytes} {settings.amendments}"


def is_due(old: State, decision: Decision, settings: Settings, from_s: int) -> bool:
    """Whether radios must be sent other regions. That a zone has ended is no reason."""
    new = decision.accepted
    if decision.held.plan:
        return False
    return (
        not _can_amend(old, decision, settings)
        or new.offer.channels != old.accepted.offer.channels
        or new.protected(from_s).keys() != old.accepted.protected(max(from_s, old.made_s)).keys()
    )


def _can_amend(old: State, decision: Decision, settings: Settings) -> bool:
    before, now = old.accepted.offer, decision.accepted.offer
    return old.recipe == recipe(settings) and (before.plan, before.area) == (now.plan, now.area)


def draft(
    old: State,
    decision: Decision,
    settings: Settings,
    from_s: int,
    cache: Cache,
    progress: Progress,
) -> Draft:
    """Every way out of here has been through `encode`, with all the regions."""
    accepted = decision.accepted
    # A payload needs a region, if only one that has ended.
    protected = accepted.protected(from_s) or accepted.protected(0)
    regions = [p.region for p in (*protected.values(), *decision.outgrown)]
    for_base = [region for region in regions if not region.end]
    if len(regions) - len(for_base) >= _MANY_BOOKINGS or not for_base:
        for_base = regions
    offer = accepted.offer
    budget = {"max_loss": settings.max_loss, "max_bytes": settings.max_bytes}

    def encoded(chosen: Sequence[Region], **options: Any) -> Encoded:
        return encode(
            chosen,
            plan=offer.plan.name,
            channels=offer.channels,
            trust_positions=True,  # Each source has been checked alone.
            cache=cache,
            progress=progress,
            **budget | options,
        )

    def amended(chosen: Sequence[Region], base: bytes) -> Encoded:
        return encoded(chosen, base=base, issued=max(times.now(), split(base)[0].issued))

    if settings.amendments and _can_amend(old, decision, settings):
        with suppress(InputError, ProofError):  # A base needs less, and fails if it must.
            result = amended(regions, old.payload)
            # A fresh base would leave the other regions in an amendment, so they do not count.
            base_changes = for_base is regions or _lasting(old.accepted) != _lasting(accepted)
            if not (
                base_changes
                and _is_wasteful(result, old, decision, settings)
                and (
                    len(for_base) == len(regions)
                    or _is_wasteful(amended(for_base, old.payload), old, decision, settings)
                )
            ):
                return Draft(result.data, "amendment", old.base_loss_percent, old.shortfall)

    def base_of(chosen: Sequence[Region], share: float) -> tuple[Encoded, str]:
        name = "max_bytes" if settings.max_bytes else "max_loss"
        limit = {name: int(share * settings.max_bytes)} if settings.max_bytes else {}
        try:
            return encoded(chosen, area=offer.area, **limit), ""
        except BudgetError as error:
            nearest = error.nearest
        met = settings.max_bytes and nearest <= settings.max_bytes
        shortfall = f"the budget cannot be met, so the nearest is used: {name} = {nearest:g}"
        return encoded(chosen, area=offer.area, **{name: nearest}), "" if met else shortfall

    if settings.amendments:
        base, shortfall = base_of(for_base, _BASE_SHARE)
        with suppress(InputError, ProofError):
            result = amended(regions, base.data) if len(for_base) < len(regions) else base
            return Draft(result.data, "base", base.loss_percent, shortfall)
    base, shortfall = base_of(regions, 1)
    return Draft(base.data, "base", base.loss_percent, shortfall)


def _lasting(accepted: Accepted) -> set[str]:
    return {key for key, p in accepted.protected(0).items() if not p.timed}


def rehearse(state: State, cache: Cache) -> None:
    """Fills the cache for amendments to this payload."""
    regions = [p.region for p in state.accepted.protected(state.made_s).values()]
    with suppress(InputError, ProofError), warnings.catch_warnings(action="ignore"):
        encode(regions, base=state.payload, trust_positions=True, cache=cache)


def _is_wasteful(result: Encoded, old: State, decision: Decision, settings: Settings) -> bool:
    """Of bytes, or of white space. A region that has shrunk keeps its old shape in the base, so
    only a fresh one frees what was released."""
    assert result.amendment
    added = set(map(id, result.amendment.added))
    sent = {id(region) for region, _ in result.losses_km2}
    on_old_shapes = (
        id(now.region) in sent - added and channels_of(now.region) & channels_of(was.region)
        for was, successors in decision.released.items()
        for now in successors
        if not was.timed
    )
    usual = max(old.base_loss_percent, Goal(settings.max_loss).loss_percent)
    return (
        result.amendment.fresh_base_is_cheaper
        or result.loss_percent > _LOSS_CREEP * usual
        or any(on_old_shapes)
    )
