"""Meeting a budget with one price for every block.

This suits circles: fitting them all is quick, and their steps cost no bits while they agree.
"""

import math
from functools import cached_property

from ..blocks.layout import Layout
from .budget import Budget, Sections

_CLOSE = 1.1  # Circles change their step at prices at least this far apart.


class _Trial:
    def __init__(self, budget: Budget, price: float, layout: Layout) -> None:
        self._budget, self.price, self.layout = budget, price, layout
        self._fits = budget.fit(layout.blocks, price)
        lost_m2 = math.fsum(fit.lost_m2 for fit in self._fits)
        self.spent = self.sections.size if budget.by_bytes else lost_m2

    @cached_property
    def sections(self) -> Sections:
        return self._budget.pack(self.layout, self._fits)


def bisected(budget: Budget, price: float) -> Sections | None:
    under, over = _bracket(budget, price, None)
    found = [under]
    if under and over and under.layout is not over.layout:
        # The limit falls where the grid changes, and either grid may use it better.
        found.append(_bracket(budget, over.price, under.layout)[0])
        found.append(_bracket(budget, under.price, over.layout)[0])
    return min((trial.sections for trial in found if trial), key=budget.cost, default=None)


def _bracket(
    budget: Budget, price: float, layout: Layout | None
) -> tuple[_Trial | None, _Trial | None]:
    """The closest trials within the limit and over it, with this layout or each price's own."""
    under = over = None
    for attempt in range(1, 7 if layout else 30):
        budget.progress("fitting", attempt, attempt + 2)
        trial = _Trial(budget, price, layout or budget.fitter.layout(price))
        under, over = (trial, over) if trial.spent <= budget.limit else (under, trial)
        if under and over:
            if abs(math.log(under.price / over.price)) < math.log(_CLOSE):
                break
            price = math.sqrt(under.price * over.price)
        else:
            stride = 1.2 ** (2 ** (attempt - 1))
            price = budget.scaled(price, 1e9 if under else 0, min(stride, 100))
            if price == trial.price:
                break
    return under, over
