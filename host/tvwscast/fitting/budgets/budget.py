"""A budget, and what any search for the price of a bit needs: fitting, packing and reckoning."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ...errors import BudgetError
from ...payload.manifest import MANIFEST_BYTES
from ...progress import Progress
from ..blocks.layout import Block, Layout
from ..coverage.rounding import Coverage
from ..packing import pack
from ..packing.entropy import Costs
from ..shapes.forms import Shape
from .fitter import Fit, Fitter

_LOWEST_PRICE, _HIGHEST_PRICE = 1e-3, 1e13
_SURVEY_BLOCKS = 16
_BLOCK_BYTES = 6.5  # A block's box, length and last byte, and its share of a group's record.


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


class Budget:
    """A limit on bytes if `by_bytes`, else on the area lost in square metres."""

    def __init__(
        self, fitter: Fitter, coverage: Coverage, limit: float, by_bytes: bool, progress: Progress
    ) -> None:
        self.fitter, self.limit, self.by_bytes, self.progress = fitter, limit, by_bytes, progress
        self.costs = Costs()
        self.power = -0.3 if by_bytes else 0.7  # Spending goes about as this power of the price.
        self.thriftiest = _HIGHEST_PRICE if by_bytes else _LOWEST_PRICE
        self._coverage = coverage
        self._sites: dict[int, bytes] = {}

    def fit(self, blocks: Sequence[Block], price: float, moves: int = 0) -> list[Fit]:
        def fit(block: Block) -> Fit:
            return self.fitter.fit(block, price, self.costs, moves)

        if not self.fitter.mostly_searched:
            return list(map(fit, blocks))  # Only the search for a series runs outside Python.
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
        try:
            return list(pool.map(fit, blocks))
        finally:
            pool.shutdown(cancel_futures=True)

    def pack(self, layout: Layout, fits: Sequence[Fit]) -> Sections:
        shapes = [fit.shapes for fit in fits]
        data = pack.pack_shapes(layout, shapes, self._coverage, self.fitter.coarse_shift)
        lost_m2 = math.fsum(fit.lost_m2 for fit in fits)
        return Sections(layout, shapes, self._packed_sites(layout), data, lost_m2)

    def _packed_sites(self, layout: Layout) -> bytes:
        if layout.grid_shift not in self._sites:
            self._sites[layout.grid_shift] = pack.pack_sites(layout, self._coverage)
        return self._sites[layout.grid_shift]

    def spent(self, sections: Sections) -> float:
        return sections.size if self.by_bytes else sections.lost_m2

    def cost(self, sections: Sections) -> float:
        """In the currency that is not limited."""
        return sections.lost_m2 if self.by_bytes else sections.size

    def accounts(self, fit: Fit) -> tuple[float, float]:
        """About what a fit spends, and what it costs."""
        size = self.costs.bits(fit.symbols) / 8 + _BLOCK_BYTES
        return (size, fit.lost_m2) if self.by_bytes else (max(fit.lost_m2, 1e-9), size)

    def overhead(self, layout: Layout) -> float:
        """About what is spent whatever the shapes: for bytes, all but the blocks of shapes."""
        return MANIFEST_BYTES + len(self._packed_sites(layout)) + 200 if self.by_bytes else 0

    def scaled(self, price: float, factor: float, most: float) -> float:
        """The price at which spending is `factor` times as much, moving at most `most` times."""
        change: float = min(max(max(factor, 1e-9) ** (1 / self.power), 1 / most), most)
        return min(max(price * change, _LOWEST_PRICE), _HIGHEST_PRICE)

    def survey(self) -> float:
        """Roughly the price that uses up the budget, from a sample of the blocks."""
        guess_m2 = self.fitter.area_m2 / 100 if self.by_bytes else self.limit
        price = self.scaled(self.fitter.price_for_loss(guess_m2), 1, 1)
        over = under = None  # Prices known to spend too much, and too little.
        for attempt in range(16):
            self.progress("surveying", attempt, attempt + 2)
            layout = self.fitter.layout(price)
            blocks = layout.blocks[:: max(len(layout.blocks) // _SURVEY_BLOCKS, 1)]
            fits = self.fit(blocks, price)
            self.costs = Costs(fit.symbols for fit in fits)
            spent = sum(self.accounts(fit)[0] for fit in fits)
            spent *= len(self.fitter.pieces) / sum(map(len, blocks))
            factor = self.limit / (spent + self.overhead(layout))
            following = self.scaled(price, factor, 1000)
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

    def at_price(self, price: float) -> Sections:
        layout, self.costs = self.fitter.layout(price), Costs()
        fits = []
        for start in range(0, len(layout.blocks), _SURVEY_BLOCKS):
            fits += self.fit(layout.blocks[start : start + _SURVEY_BLOCKS], price)
            self.progress("fitting", len(fits), len(layout.blocks))
        return self.pack(layout, fits)

    def last_resort(self, area_m2: float) -> Sections:
        """It depends on no limit, so the figure in the error can always be had. A loss is a share
        of `area_m2`."""
        least = self.at_price(self.thriftiest)
        if self.spent(least) <= self.limit:
            return least
        if self.by_bytes:
            message = f"{self.limit:.0f} bytes cannot hold these regions; the nearest budget that"
            raise BudgetError(f"{message} can be met is --max-bytes {least.size}", least.size)
        percent = 100 * least.lost_m2 / area_m2
        unit = 10.0 ** (math.floor(math.log10(percent)) - 2)
        nearest = float(f"{(math.floor(percent / unit) + 1) * unit:.3g}")
        raise BudgetError(
            f"a loss of {100 * self.limit / area_m2:g}% cannot be met; the nearest budget that "
            f"can is --max-loss {nearest:g}",
            nearest,
        )
