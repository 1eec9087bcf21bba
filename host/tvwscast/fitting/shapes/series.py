"""Fitting a radius function to a target."""

import math
from functools import lru_cache
from itertools import zip_longest

import numpy as np
from tvwscast_bindings import lib

from ...model.arrays import Floats
from ...proof.cover import covering_radius_m
from ...proof.plane import Q4
from ..packing import syntax
from ..packing.entropy import Costs
from ._search import ffi
from ._search import lib as search
from .forms import Series, step_q4
from .target import Target

METHODS = ("least-area", "truncate")
MAX_HARMONICS: int = lib.TVWS_MAX_HARMONICS


def _round_up(length_m: float, step_code: int) -> int:
    granule = 1 << step_code // 2
    return math.ceil(length_m * Q4 / granule) * granule


def _code_for(step_m: float) -> int:
    return int(min(max(round(2 * math.log2(step_m * Q4 / 4)), 0), lib.TVWS_MAX_STEP_CODE))


def likely_step_code(target: Target, price: float) -> int:
    """Rounding costs area in proportion to step times perimeter, and saves log(step) bits."""
    radius_m = max(target.piece.radius_m, 3 * math.sqrt(price), 1)
    return _code_for(max(3.5 * price / radius_m, target.reach_m / 2**15))


def circle(target: Target, price: float, coarse_shift: int, max_granule_m: float) -> Series:
    """All circles of a size class get the same step, so that it costs no bits. The classes change
    step at staggered prices, so that the loss rises smoothly with the price."""
    size = syntax.size_class(math.ceil(target.reach_m * Q4), coarse_shift)
    step_code = _circle_step_code(size, price, coarse_shift, max_granule_m)
    return Series(_round_up(target.reach_m, step_code), step_code=step_code)


@lru_cache(64)
def _circle_step_code(size: int, price: float, coarse_shift: int, max_granule_m: float) -> int:
    typical_m = 2 ** (coarse_shift + size * 7 / 6 - 1) / Q4
    granule_m = min(1.4 * price / (math.pi * math.log(2) * typical_m), max_granule_m)
    return 2 * min(int(max(granule_m * Q4, 1)).bit_length() - 1, int(lib.TVWS_MAX_STEP_CODE) // 2)


def lifted(
    target: Target, step_code: int, steps: list[int], inherited: tuple[int, ...] = ()
) -> Series:
    """The series with these harmonics and the least mean radius that is proved to cover. If the
    format cannot carry that, a circle."""
    used = max((at // 2 + 1 for at, n in enumerate(steps) if n), default=0)
    steps = steps[: 2 * used]
    step = step_q4(step_code)
    harmonics = tuple(n * step + base for n, base in zip_longest(steps, inherited, fillvalue=0))
    if harmonics:
        radius_q4 = _round_up(covering_radius_m(target, harmonics), step_code)
        series = Series(radius_q4, harmonics, step_code, tuple(steps), bool(inherited))
        if series.fits_format:
            return series
    return Series(_round_up(target.reach_m, step_code), step_code=step_code)


def searched(
    target: Target,
    previous: tuple[int, ...],
    moved: bool,
    price: float,
    costs: Costs,
    coarse_shift: int,
    moves: int,
) -> Series:
    """The series that wins the most area for its bits. It may build on `previous` harmonics."""
    size = syntax.size_class(int(target.profile_m.mean() * Q4), coarse_shift)
    arrays = {
        "x": ffi.from_buffer("double[]", target.samples.real * Q4),
        "y": ffi.from_buffer("double[]", target.samples.imag * Q4),
        "profile": ffi.from_buffer("double[]", target.profile_m * Q4),
        "previous_q4": ffi.new(f"int32_t[{2 * MAX_HARMONICS}]", previous) if previous else ffi.NULL,
        "costs": ffi.from_buffer("float[]", costs.matrix),
    }
    problem = {
        "count": len(target.samples),
        "price": price * Q4**2,
        "mode_table": lib.TVWS_T_MODE + moved,
        "step_table": lib.TVWS_T_STEP + size,
        "order_table": syntax.order_table(size),
        "step_code": likely_step_code(target, price),
        "moves": moves,
    }
    result = ffi.new("search_result *")
    if not search.search_series(ffi.new("search_problem *", problem | arrays), result):
        raise MemoryError
    return lifted(target, result.step_code, list(result.steps), previous if result.inherit else ())


def exact_harmonics_m(target: Target, order: int, method: str) -> Floats:
    """Unrounded harmonics: the paper's truncated Fourier series, or those of least area.

    The area is pi (a0^2 + sum(a^2 + b^2) / 2), so the second is the shortest vector that meets
    linear constraints. Lawson and Hanson reduce that to non-negative least squares.
    """
    if method == "truncate" or order == 0:
        return target.spectrum_m[: 2 * order]
    from scipy.optimize import nnls

    even = np.arange(4 * order) * (np.pi / (2 * order))  # The radius must not go negative.
    turns = np.exp(1j * np.append(np.angle(target.samples), even))
    powers = np.cumprod(np.broadcast_to(turns, (order, len(turns))), axis=0)
    waves = np.stack([powers.real, powers.imag], axis=1).reshape(2 * order, -1)
    reach = np.append(np.abs(target.samples), 0 * even) / target.reach_m
    system = np.vstack([np.ones(len(reach)), math.sqrt(2) * waves, reach])
    goal = np.append(np.zeros(2 * order + 1), 1)
    residual = system @ nnls(system, goal, maxiter=50 * len(reach))[0] - goal
    harmonics: Floats = -math.sqrt(2) * target.reach_m * residual[1:-1] / residual[-1]
    return harmonics


def rounded(target: Target, harmonics_m: Floats, price: float) -> Series:
    step_code = likely_step_code(target, price)
    steps = np.rint(harmonics_m * Q4 / step_q4(step_code)).astype(int)
    return lifted(target, step_code, steps.tolist())
