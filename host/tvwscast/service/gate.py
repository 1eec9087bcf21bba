"""The gate before the key: from what was accepted and what the sources say today, it decides what
the next edition must protect. It does no I/O.

1. Whatever a source lists is accepted at once. So are a smaller area and fewer channels.
2. A source that cannot be read counts as its last accepted copy.
3. An accepted region that its source no longer lists stays protected. It is forgotten only if the
   source lists the same again, or a larger one of the same name; if it lies too far from the area
   to block anything; or if it is released.
4. If no listed region covers it, it is held. So are a wider area, a new channel and a new plan.
5. An approval releases what is held, if it gives the id. The id changes whenever what is held does,
   and never returns.
6. A source may release a percentage of its own regions a day: all that it has held, or none.
7. A zone with an end is not held, but runs out its time. It goes sooner if its source says so, or
   by an approval with an id of its own.
8. While any source has never been read, nothing is released.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..model.area import Area, regions_that_matter
from ..model.plans import Plan
from . import cover
from .listed import Listed, Protected, Regions

_DAY_S = 86_400
# A clock that was ahead may come back, and zones that seemed over then hold again.
_ENDED_ZONES_REMEMBERED = 1000


@dataclass(frozen=True)
class Offer:
    """Which channels radios may use, and where."""

    plan: Plan
    channels: tuple[int, ...]
    area: Area

    def channels_also_in(self, plan: Plan, channels: Sequence[int]) -> tuple[int, ...]:
        """A number means another frequency in another plan, so two plans share no channel."""
        return tuple(n for n in self.channels if n in channels and plan == self.plan)


@dataclass(frozen=True)
class Listing:
    """What a source says today, and what it may release unasked."""

    regions: Regions | None  # None if it cannot be read.
    percent_a_day: float = 0.0
    cancel_zones_at_once: bool = False


class Spent(NamedTuple):
    """What the source of this name released unasked."""

    time_s: int
    name: str
    regions: int
    out_of: int


@dataclass(frozen=True)
class Accepted:
    offer: Offer
    ids: tuple[tuple[str, str], ...]  # For each of the two holds: its last digest, and its id.
    listed: Mapping[str, Regions] = field(default_factory=dict)  # Each source's last good copy.
    kept: Regions = ()  # No longer listed, and still protected.
    spent: tuple[Spent, ...] = ()

    @classmethod
    def first(cls, offer: Offer, seed: str) -> "Accepted":
        """No two states with different seeds give the same ids."""
        return cls(offer, (("", f"{seed} held"), ("", f"{seed} running out")))

    def protected(self, now_s: int) -> dict[str, Protected]:
        """All that an edition valid from this time must cover, by fingerprint."""
        groups = (self.kept, *self.listed.values())
        return {p.fingerprint: p for group in groups for p in group if not p.ended(now_s)}


@dataclass(frozen=True)
class Hold:
    """What an approval would release. Each region comes with what seems to have replaced it."""

    regions: Mapping[Protected, Regions]
    plan: Plan | None = None
    channels: tuple[int, ...] = ()
    area: Area | None = None
    id: str = ""

    def __bool__(self) -> bool:
        return bool(self.regions or self.plan or self.channels or self.area)

    def digest(self) -> str:
        area = self.area and (self.area.geometry.wkb_hex, self.area.margin_km)
        regions = sorted(
            (p.source, p.fingerprint, sorted(each.fingerprint for each in now))
            for p, now in self.regions.items()
        )
        return _hash(regions, self.plan and self.plan.name, self.channels, area)


@dataclass(frozen=True)
class Decision:
    accepted: Accepted
    held: Hold
    running_out: Hold
    unread: Sequence[str]  # The sources that have no accepted copy.
    outgrown: Regions = ()  # Forgotten for a larger region. The next edition is proved on them too.
    released: Mapping[Protected, Regions] = field(default_factory=dict)
    approved: Hold | None = None


def decide(
    old: Accepted,
    wanted: Offer,
    today: Mapping[str, Listing],
    now_s: int,
    approval: str | None = None,
) -> Decision:
    """An approval that matches no id releases nothing, and leaves `approved` None."""
    step = _new_plan if wanted.plan != old.offer.plan else _same_plan
    decision = step(old, wanted, today, now_s)
    holds = (hold for hold in (decision.held, decision.running_out) if hold)
    hold = next((hold for hold in holds if hold.id == approval), None)
    if not hold or decision.unread:
        return decision
    new = decision.accepted
    new = replace(new, kept=tuple(p for p in new.kept if p not in hold.regions))
    if hold is decision.held:
        new = replace(new, offer=wanted, listed={} if hold.plan else new.listed)
    after = _same_plan(new, wanted, today, now_s)
    released = {**decision.released, **hold.regions, **after.released}
    return replace(after, outgrown=decision.outgrown, released=released, approved=hold)


def _new_plan(old: Accepted, wanted: Offer, today: Mapping[str, Listing], now_s: int) -> Decision:
    """Today's regions are numbered in the other plan, so they cannot be added. All is closed."""
    before = (p for group in (old.kept, *old.listed.values()) for p in group)
    present = Listed({name: listing.regions or () for name, listing in today.items()})
    held = Hold(
        {p: present.successors(p) for p in before}, wanted.plan, wanted.channels, wanted.area
    )
    unread = [name for name, listing in today.items() if listing.regions is None]
    return _with_ids(replace(old, offer=replace(old.offer, channels=())), held, Hold({}), unread)


def _same_plan(old: Accepted, wanted: Offer, today: Mapping[str, Listing], now_s: int) -> Decision:
    copies = {n: old.listed.get(n) if t.regions is None else t.regions for n, t in today.items()}
    listed = {name: regions for name, regions in copies.items() if regions is not None}
    unread = [name for name in today if name not in listed]
    present = Listed(listed)

    left = [p for regions in old.listed.values() for p in regions if not present.lists(p)]
    missing = [p for p in old.kept if not present.lists(p)] + _near(left, old.offer, wanted)
    missing = list({(p.source, p.fingerprint): p for p in missing}.values())
    ended = sorted((p for p in missing if p.ended(now_s)), key=lambda p: p.region.window_s[1])
    outgrown, covered, bare = [], [], []
    for p in missing:
        if p.ended(now_s):
            continue
        if present.covers(p, namesakes_only=True):
            outgrown.append(p)
        elif not p.timed and present.covers(p):
            covered.append(p)  # It is held, by its own name, when what covers it goes.
        else:
            bare.append(p)

    allowed, spent = _allowed(old, {} if unread else today, bare, now_s)
    released = {p: present.successors(p) for p in bare if p in allowed}
    staying = {p: present.successors(p) for p in bare if p not in allowed}
    area = cover.common_area(wanted.area, old.offer.area)
    channels = old.offer.channels_also_in(wanted.plan, wanted.channels) if area else ()
    held = Hold(
        {p: now for p, now in staying.items() if not p.timed},
        channels=tuple(n for n in wanted.channels if n not in channels),
        area=None if area is wanted.area else wanted.area,
    )
    running_out = Hold({p: now for p, now in staying.items() if p.timed})
    if area and held.area and cover.area_within(old.offer.area, wanted.area):
        area = old.offer.area
    offer = Offer(wanted.plan, channels, area or old.offer.area)
    kept = (*covered, *staying, *ended[-_ENDED_ZONES_REMEMBERED:])
    decision = _with_ids(Accepted(offer, old.ids, listed, kept, spent), held, running_out, unread)
    return replace(decision, outgrown=tuple(outgrown), released=released)


def _near(regions: Sequence[Protected], *offers: Offer) -> list[Protected]:
    """Those that could block any channel of the plan in either area."""
    shapes = [p.region for p in regions]
    near = (regions_that_matter(shapes, o.plan, o.plan.channels, o.area) for o in offers)
    matter = {id(region) for found in near for region in found}
    return [p for p in regions if id(p.region) in matter]


def _allowed(
    old: Accepted, today: Mapping[str, Listing], bare: Sequence[Protected], now_s: int
) -> tuple[set[Protected], tuple[Spent, ...]]:
    """What the sources may release unasked, and what they will then have spent.

    A wrong file is accepted too, and must not raise the number of which a share is taken. So far
    regions do not count, and a refusal is noted, as a release of none, for as long as it lasts.
    """
    waiting = {p.source for p in bare if not p.timed}
    spent = [
        s for s in old.spent if (s.time_s > now_s - _DAY_S if s.regions else s.name in waiting)
    ]
    allowed: set[Protected] = set()
    for name, listing in today.items():
        if listing.regions is None:
            continue
        own = [p for p in bare if p.source == name]
        if listing.cancel_zones_at_once:
            allowed.update(p for p in own if p.timed)
        if lasting := [p for p in own if not p.timed]:
            earlier = [s for s in spent if s.name == name]
            if earlier:
                size = earlier[0].out_of
            else:
                size = sum(not p.timed for p in _near(old.listed.get(name, ()), old.offer))
                size = max(size, len(lasting))
            if (
                100 * (len(lasting) + sum(s.regions for s in earlier))
                <= listing.percent_a_day * size
            ):
                allowed.update(lasting)
                spent.append(Spent(now_s, name, len(lasting), size))
            elif all(s.regions for s in earlier):
                spent.append(Spent(now_s, name, 0, size))
    return allowed, tuple(spent)


def _with_ids(new: Accepted, held: Hold, running_out: Hold, unread: Sequence[str]) -> Decision:
    """Each id is a hash of the one before it, so the same change has another id another time."""
    ids = tuple(
        (digest, last_id if digest == last else _hash(last_id, digest)[:12])
        for digest, (last, last_id) in zip(
            (held.digest(), running_out.digest()), new.ids, strict=True
        )
    )
    holds = replace(held, id=ids[0][1]), replace(running_out, id=ids[1][1])
    return Decision(replace(new, ids=ids), *holds, unread)


def _hash(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()
