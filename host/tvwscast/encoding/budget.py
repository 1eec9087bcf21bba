"""The search for the price of a bit at which a budget is just met."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import cycle, islice

from ..errors import BudgetError
from ..manifest import MANIFEST_BYTES
from ..progress import Progress
from . import pack
from .coverage import Coverage
from .entropy import Costs
from .fitter import Fit, Fitter
from .layout import Block, Layout
from .shapes import Shape

_LOWEST_PRICE, _HIGHEST_PRICE = 1e-3, 1e13
_MOVES = 2500  # Annealing moves for each harmonic: time against a percent or two of the bytes.
_SURVEY_BLOCKS = 16
_SLICES = 8
_BLOCK_BYTES = 6.5  # A block's box, length and last byte, and its share of a group's record.
_SLACK = 0.001  # A budget used to within this is used up.


@dataclass(frozen=True)
class Sections:
    layout: Layout
    shapes: Sequence[Sequence[Shape]]
    sites_data: bytes
    shapes_data: bytes
    lost_m2: float

    @property
    def size(self) -> int:
        return MANIFEST_BYTES + len(self.sites_data) + len(self.shapes_data)


class Search:
    """Meets a limit on bytes if `by_bytes`, else on the area lost in square metres.

    A survey of some blocks finds the price roughly. One careful pass then fits every block,
    steering the price as it goes. Last, some blocks are fitted again a little dearer or cheaper,
    and the best mixture within the limit is packed.
    """

    def __init__(
        self, fitter: Fitter, coverage: Coverage, limit: float, by_bytes: bool, progress: Progress
    ) -> None:
        self._fitter, self._coverage, self._progress = fitter, coverage, progress
        self._limit, self._by_bytes = limit, by_bytes
        self._costs = Costs()
        self._sites: dict[int, bytes] = {}
        # Spending goes about as this power of the price.
        self._power = -0.3 if by_bytes else 0.7
        self._thrifty = _HIGHEST_PRICE if by_bytes else _LOWEST_PRICE

    def run(self) -> Sections:
        price = self._survey() if self._fitter.pieces else self._thrifty
        while price != self._thrifty:
            sections, price = self._settle(price)
            if sections:
                return sections
        # This last resort depends on no budget, so the figure in the error can always be had.
        sections = self.at_price(self._thrifty)
        if self._spent(sections) > self._limit:
            raise self._error(sections)
        return sections

    def at_price(self, price: float) -> Sections:
        layout, self._costs = self._fitter.layout(price), Costs()
        fits = []
        for start in range(0, len(layout.blocks), _SURVEY_BLOCKS):
            fits += self._fit(layout.blocks[start : start + _SURVEY_BLOCKS], price, 0)
            self._progress("fitting", len(fits), len(layout.blocks))
        return self._pack(layout, fits)

    def _error(self, least: Sections) -> BudgetError:
        if self._by_bytes:
            message = f"{self._limit:.0f} bytes cannot hold these regions; the nearest budget that"
            return BudgetError(f"{message} can be met is --max-bytes {least.size}", least.size)
        area_m2 = max(self._fitter.area_m2, 1.0)
        percent = 100 * least.lost_m2 / area_m2
        unit = 10.0 ** (math.floor(math.log10(percent)) - 2)
        nearest = float(f"{(math.floor(percent / unit) + 1) * unit:.3g}")
        return BudgetError(
            f"a loss of {100 * self._limit / area_m2:g}% cannot be met; the nearest budget that "
            f"can is --max-loss {nearest:g}",
            nearest,
        )

    def _fit(self, blocks: Sequence[Block], price: float, moves: int) -> list[Fit]:
        def fit(block: Block) -> Fit:
            return self._fitter.fit(block, price, self._costs, moves)

        if not any(target.piece.rings for block in blocks for target in block):
            return list(map(fit, blocks))  # Only the search for a series runs outside Python.
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
        try:
            return list(pool.map(fit, blocks))
        finally:
            pool.shutdown(cancel_futures=True)

    def _packed_sites(self, layout: Layout) -> bytes:
        if layout.grid_shift not in self._sites:
            self._sites[layout.grid_shift] = pack.pack_sites(layout, self._coverage)
        return self._sites[layout.grid_shift]

    def _pack(self, layout: Layout, fits: Sequence[Fit]) -> Sections:
        shapes = [fit.shapes for fit in fits]
        data = pack.pack_shapes(layout, shapes, self._coverage, self._fitter.coarse_shift)
        lost_m2 = math.fsum(fit.lost_m2 for fit in fits)
        return Sections(layout, shapes, self._packed_sites(layout), data, lost_m2)

    def _spent(self, sections: Sections) -> float:
        return sections.size if self._by_bytes else sections.lost_m2

    def _accounts(self, fit: Fit) -> tuple[float, float]:
        """What a fit spends of the limit, and what it costs in the other currency."""
        size = self._costs.bits(fit.symbols) / 8 + _BLOCK_BYTES
        return (size, fit.lost_m2) if self._by_bytes else (max(fit.lost_m2, 1e-9), size)

    def _overhead(self, layout: Layout) -> float:
        """About what is spent whatever the shapes: for bytes, all but the blocks of shapes."""
        return MANIFEST_BYTES + len(self._packed_sites(layout)) + 200 if self._by_bytes else 0

    def _scaled(self, price: float, factor: float, most: float) -> float:
        """The price at which spending is `factor` times as much, moving at most `most` times."""
        change = min(max(max(factor, 1e-9) ** (1 / self._power), 1 / most), most)
        return min(max(price * change, _LOWEST_PRICE), _HIGHEST_PRICE)

    def _survey(self) -> float:
        guess_m2 = self._fitter.area_m2 / 100 if self._by_bytes else self._limit
        price = self._scaled(self._fitter.price_for_loss(guess_m2), 1, 1)
        over = under = None  # Prices known to spend too much, and too little.
        for attempt in range(16):
            self._progress("surveying", attempt, attempt + 2)
            layout = self._fitter.layout(price)
            blocks = layout.blocks[:: max(len(layout.blocks) // _SURVEY_BLOCKS, 1)]
            fits = self._fit(blocks, price, 0)
            self._costs = Costs(fit.symbols for fit in fits)
            spent = sum(self._accounts(fit)[0] for fit in fits)
            spent *= len(self._fitter.pieces) / sum(map(len, blocks))
            factor = self._limit / (spent + self._overhead(layout))
            following = self._scaled(price, factor, 1000)
            if following == price or (attempt > 0 and abs(math.log(following / price)) < 0.1):
                return following
            over, under = (price, under) if factor < 1 else (over, price)
            if over and under:
                if abs(math.log(over / under)) < 0.1:
                    return under
                if not min(over, under) < following < max(over, under) or attempt > 4:
                    following = math.sqrt(over * under)
            price = following
        return under or price

    def _first_pass(self, layout: Layout, price: float) -> list[list[Fit]]:
        """One fit for each block. Each slice is spread over the map, so it speaks for the rest."""
        blocks, pool = layout.blocks, [list[Fit]() for _ in layout.blocks]
        slices = min(_SLICES, max(len(blocks) // _SLICES, 1))
        room, at_first_price = self._limit - self._overhead(layout), 0.0
        steered, done = price, 0
        for first in range(slices):
            self._progress("fitting", first, slices)
            fits = self._fit(blocks[first::slices], steered, _MOVES)
            for options, fit in zip(pool[first::slices], fits, strict=True):
                options.append(fit)
            if first > 0 or slices == 1:
                self._costs = Costs(options[0].symbols for options in pool if options)
            spent = sum(self._accounts(fit)[0] for fit in fits)
            room, done = room - spent, done + len(fits)
            at_first_price += spent * (price / steered) ** self._power
            if done < len(blocks):
                steered = self._scaled(
                    price, room * done / (at_first_price * (len(blocks) - done)), 1.4
                )
        self._progress("fitting", slices, slices)
        return pool

    def _choose(self, pool: Sequence[Sequence[Fit]], room: float) -> tuple[list[Fit], float]:
        """Start from the least spending, and buy the best bargains while there is room."""
        accounts = [[(*self._accounts(fit), fit) for fit in options] for options in pool]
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

    def _settle(self, price: float) -> tuple[Sections | None, float]:
        """The result; or none, and a thriftier price at which to start again."""
        layout = self._fitter.layout(price)
        pool = self._first_pass(layout, price)
        turns = cycle(sorted(range(len(pool)), key=lambda block: block * 0.618 % 1))
        overhead, best, stride = self._overhead(layout), None, 1.5
        for attempt in range(12):
            fits, spent = self._choose(pool, self._limit * (1 - 1e-9) - overhead)
            if self._by_bytes:  # Only packing tells the true size.
                packed = self._pack(layout, fits)
                overhead = packed.size - spent + (attempt / 2 if packed.size > self._limit else 0)
                if packed.size <= self._limit and (not best or packed.lost_m2 < best.lost_m2):
                    best = packed
            gap = (self._limit - overhead - spent) / spent
            met = best is not None if self._by_bytes else gap >= 0
            if met and (abs(gap) < _SLACK or attempt >= (4 if len(pool) > _SLICES else 8)):
                return best or self._pack(layout, fits), price
            # Refit enough blocks to close the gap, and half as many again.
            share = 1.5 * abs(gap) / (stride ** abs(self._power) - 1)
            if share >= 1:
                trial = price = self._scaled(price, 1 + 1.1 * gap, 30)
                if not met and self._fitter.layout(price) is not layout:
                    return None, price
            else:
                trial = self._scaled(price, 2 if gap > 0 else 0.5, stride)
                stride = stride**0.8 if met else stride * 1.2
            again = list(islice(turns, min(math.ceil(share * len(pool)) + 1, len(pool))))
            refits = self._fit([layout.blocks[block] for block in again], trial, _MOVES)
            for block, fit in zip(again, refits, strict=True):
                pool[block].append(fit)
        return best, self._scaled(price, 0, 30)
