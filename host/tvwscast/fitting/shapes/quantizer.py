"""Quantizers for circles' radii: every radius rounds up, and the cost is the area so added."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, Ints

METHODS = ("optimal", "even-odd", "uniform")
MAX_BITS = 12


@dataclass(frozen=True)
class Quantizer:
    """Rising `levels`, and the area `lost`, in the unit of the radii and its square. For
    Even-Odd, `history` has the levels at the start and after each half-step."""

    levels: tuple[float, ...]
    lost: float
    history: tuple[tuple[float, ...], ...] = ()


def design_quantizer(
    radii: Sequence[float] | Floats, bits: int, method: str = "optimal", *, seed: int | None = None
) -> Quantizer:
    """At most 2^bits levels. Even-Odd starts from uniform levels, or random ones given a `seed`."""
    ordered = np.sort(np.asarray(radii, float))
    if len(ordered) == 0 or not np.isfinite(ordered).all() or ordered[0] < 0:
        raise InputError("a quantizer needs radii, all of them numbers and none negative")
    if not 0 <= bits <= MAX_BITS:
        raise InputError(f"bits must be from 0 to {MAX_BITS}, not {bits}")
    if method not in METHODS:
        raise InputError(f"there is no quantizer {method!r}; choose from {', '.join(METHODS)}")
    values, counts = np.unique(ordered, return_counts=True)
    upto = np.concatenate([[0], np.cumsum(counts)])  # Radii before each distinct value.
    count = 2**bits
    levels = np.linspace(values[0], values[-1], count + 1)[1:]
    history: list[Floats] = []
    if method == "optimal":
        levels = values if len(values) <= count else values[_optimal(values**2, upto, count)]
    elif method == "even-odd":
        start = _start(values, levels, seed)
        history = [values[step] for step in _even_odd(values**2, upto, start)]
        levels = history[-1]
    levels = np.unique(levels)
    lost = math.pi * float(np.sum(levels[np.searchsorted(levels, ordered)] ** 2 - ordered**2))
    return Quantizer(tuple(levels.tolist()), lost, tuple(tuple(step.tolist()) for step in history))


def _start(values: Floats, uniform: Floats, seed: int | None) -> Ints:
    """Distinct indices of values, the last being the largest's."""
    count, last = min(len(uniform), len(values)), len(values) - 1
    if seed is not None:
        chosen = np.random.default_rng(seed).choice(last, count - 1, replace=False)
        return np.append(np.sort(chosen), last)
    # Down to the largest radius that each level serves, then apart where two meet.
    snapped = np.searchsorted(values, uniform[-count:], side="right") - 1
    rank = np.arange(count)
    return np.maximum.accumulate(np.clip(snapped - rank, 0, len(values) - count)) + rank


def _even_odd(squares: Floats, upto: Ints, start: Ints) -> list[Ints]:
    history, unmoved = [start], 0
    while unmoved < 2:
        levels = history[-1].copy()
        for j in range((len(history) - 1) % 2, len(levels) - 1, 2):
            low, high = levels[j - 1] + 1 if j else 0, levels[j + 1]
            served = upto[low + 1 : high + 1] - upto[low]
            saving = served * (squares[high] - squares[low:high])
            if saving.max() > saving[levels[j] - low]:
                levels[j] = low + saving.argmax()
        unmoved = unmoved + 1 if np.array_equal(levels, history[-1]) else 0
        history.append(levels)
    return history[:-2]


def _optimal(squares: Floats, upto: Ints, count: int) -> Ints:
    """The best levels, by dynamic programming with a price on each level.

    The cost has the Monge property, so the least cost is convex in the number of levels, and some
    price makes `count` optimal. Each round prices levels at the slope between the nearest optima
    with fewer and with more. If nothing lies below that line, a splice of the two is optimal.
    """
    square_list, upto_list = squares.tolist(), upto.astype(float).tolist()

    def cost(ends: Ints) -> float:
        return math.fsum(squares[ends - 1] * np.diff(upto[ends], prepend=0))

    fewer, more = np.array([len(squares)]), np.arange(1, len(squares) + 1)
    while len(fewer) < count:
        price = (cost(fewer) - cost(more)) / (len(more) - len(fewer))
        ends = _best_at_price(square_list, upto_list, price)
        if not len(fewer) < len(ends) < len(more):
            return _splice(fewer, more, count) - 1
        fewer, more = (ends, more) if len(ends) <= count else (fewer, ends)
    return fewer - 1


def _best_at_price(squares: list[float], upto: list[float], price: float) -> Ints:
    """Where each level's run of values ends. Every earlier end is a line in the next level's
    square, and their lower envelope is kept as a queue, so this takes linear time."""
    best, parent = [0.0], [0]
    hull, front = [0], 0
    for end, square in enumerate(squares, 1):
        a = hull[front]
        while front + 1 < len(hull):
            b = hull[front + 1]
            if best[b] - best[a] > square * (upto[b] - upto[a]):
                break
            a, front = b, front + 1
        here = upto[end]
        total = best[a] + square * (here - upto[a]) + price
        best.append(total)
        parent.append(a)
        while front + 1 < len(hull):
            a, b = hull[-2], hull[-1]
            if (best[b] - best[a]) * (here - upto[b]) < (total - best[b]) * (upto[b] - upto[a]):
                break
            hull.pop()
        hull.append(end)
    ends = [len(squares)]
    while parent[ends[-1]]:
        ends.append(parent[ends[-1]])
    return np.array(ends[::-1])


def _splice(fewer: Ints, more: Ints, count: int) -> Ints:
    """The start of `more` and the end of `fewer`, joined where a run of one lies within a run of
    the other. By the Monge inequality the join costs nothing."""
    extra = count - len(fewer)
    run = int(np.argmax(more[extra : extra + len(fewer)] <= fewer))
    return np.concatenate([more[: run + extra], fewer[run:]])
