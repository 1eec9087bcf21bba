"""Meeting a budget in little more than one pass, for polygons, whose fits are slow.

One careful pass fits every block, steering the price as it goes. Then some blocks are fitted again
a little dearer or cheaper, and the best mixture within the limit is packed.
"""

import math
from collections.abc import Sequence
from itertools import cycle, islice

from ..blocks.layout import Layout
from ..packing.entropy import Costs
from .budget import Budget, Sections
from .fitter import Fit

_MOVES = 240  # For each contour: time against a percent or two of the bytes.
_CAREFUL = 1.5  # A careful fit loses as much as a quick one at this many times the price.
_SLICES = 8
_SLACK = 0.001  # A budget used to within this is used up.


def in_one_pass(budget: Budget, price: float) -> Sections | None:
    """None if even the thriftiest price looks too dear."""
    if price != budget.thriftiest and not budget.by_bytes:
        price *= _CAREFUL
    while price != budget.thriftiest:
        sections, price = _settle(budget, price)
        if sections:
            return sections
    return None


def _first_pass(budget: Budget, layout: Layout, price: float) -> tuple[list[list[Fit]], float]:
    """One fit for each block, and the price that would have suited them all. Each slice is
    spread over the map, so it speaks for the rest."""
    blocks, pool = layout.blocks, [list[Fit]() for _ in layout.blocks]
    slices = min(_SLICES, max(len(blocks) // _SLICES, 1))
    whole = room = budget.limit - budget.overhead(layout)
    now, fair, at_first_price, done, count = price, price, 0.0, 0, sum(map(len, blocks))
    for first in range(slices):
        budget.progress("fitting", first, slices)
        fits = budget.fit(blocks[first::slices], now, _MOVES)
        for options, fit in zip(pool[first::slices], fits, strict=True):
            options.append(fit)
        if first > 0 or slices == 1:
            budget.costs = Costs(options[0].symbols for options in pool if options)
        spent = sum(budget.accounts(fit)[0] for fit in fits)
        room, done = room - spent, done + sum(len(fit.block) for fit in fits)
        at_first_price += spent * (price / now) ** budget.power
        expected = at_first_price * count / done  # Of them all, at the first price.
        fair = budget.scaled(price, whole / expected, 2)
        if done < count:
            now = budget.scaled(fair, room / whole * count / (count - done), 1.15)
    budget.progress("fitting", slices, slices)
    return pool, fair


def _choose(budget: Budget, pool: Sequence[Sequence[Fit]], room: float) -> tuple[list[Fit], float]:
    """Start from the least spending, and buy the best bargains while there is room."""
    accounts = [[(*budget.accounts(fit), fit) for fit in options] for options in pool]
    chosen = [min(options, key=lambda option: option[:2]) for options in accounts]
    spent = sum(option[0] for option in chosen)
    offers = [
        ((option[1] - least[1]) / (option[0] - least[0]), block, option)
        for block, (least, options) in enumerate(zip(chosen, accounts, strict=True))
        for option in options
        if option[0] > least[0]
    ]
    for _, block, option in sorted(offers, key=lambda offer: offer[:2]):
        extra = option[0] - chosen[block][0]
        if option[1] < chosen[block][1] and spent + extra <= room:
            chosen[block], spent = option, spent + extra
    return [option[2] for option in chosen], spent


def _settle(budget: Budget, price: float) -> tuple[Sections | None, float]:
    """The result; or none, and a thriftier price at which to start again."""
    layout, limit = budget.fitter.layout(price), budget.limit
    pool, price = _first_pass(budget, layout, price)
    # The first slices were fitted when least was known of the costs, so they are redone first.
    turns = cycle(sorted(range(len(pool)), key=lambda block: (block % _SLICES, block * 0.618 % 1)))
    overhead, best, stride, doubt = budget.overhead(layout), None, 1.5, 1.5
    for attempt in range(12):
        fits, spent = _choose(budget, pool, limit * (1 - 1e-9) - overhead)
        if budget.by_bytes:  # Only packing tells the true size.
            packed = budget.pack(layout, fits)
            overhead = packed.size - spent + (attempt / 2 if packed.size > limit else 0)
            if packed.size <= limit and (not best or packed.lost_m2 < best.lost_m2):
                best = packed
        gap = (limit - overhead - spent) / spent
        met = best is not None if budget.by_bytes else gap >= 0
        if met and (abs(gap) < _SLACK or attempt >= (4 if len(pool) > _SLICES else 8)):
            return best or budget.pack(layout, fits), price
        # Refit enough blocks to close the gap and more, and more again each time that it stays.
        share = doubt * abs(gap) / (stride ** abs(budget.power) - 1)
        doubt *= 1 if met else 1.5
        if share >= 1:
            if attempt > 0:  # The first pass has already allowed for its own gap.
                price = budget.scaled(price, 1 + doubt / 1.5 * gap, 30 if met else 4)
            trial = price
            if not met and budget.fitter.layout(price) is not layout:
                return None, price
        else:
            trial = budget.scaled(price, 2 if gap > 0 else 0.5, stride)
            stride = stride**0.8 if met else stride * 1.2
        again = list(islice(turns, min(math.ceil(share * len(pool)) + 1, len(pool))))
        refits = budget.fit([layout.blocks[block] for block in again], trial, _MOVES)
        for block, fit in zip(again, refits, strict=True):
            pool[block].append(fit)
    return best, budget.scaled(price, 0, 3)
