"""The paper's figures for circles."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..fitting.shapes.quantizer import design_quantizer
from ..model.arrays import Floats
from ..model.plans import show_channels
from ..model.regions import Region
from ..model.travel import travel
from ..payload.envelopes import equal_area_stretch
from ..proof.pieces import Piece
from .exhibit import BLUE, GREEN, GREY, ORANGE, Exhibit
from .flat_map import FlatMap, busiest
from .white_space_chart import recovered_chart

_METHODS = {
    "uniform": ("uniform", ORANGE),
    "even-odd": ("Even-Odd", GREEN),
    "optimal": ("optimal", BLUE),
}
_BITS = range(1, 9)
_MOST_REGIONS = 600
_CORNERS = 32


def recovered_by_bits(
    regions: Sequence[Region],
    every_circle: Sequence[Piece],
    offered: Sequence[int],
    flat_map: FlatMap,
) -> Exhibit:
    channels, chosen = busiest(regions, offered, _MOST_REGIONS)
    wanted, every_radius_m = set(map(id, chosen)), [circle.radius_m for circle in every_circle]
    circles = [circle for circle in every_circle if id(circle.region) in wanted]
    lat, lon, radii_m = np.array([(c.lat, c.lon, c.radius_m) for c in circles]).T[..., np.newaxis]
    bearings = np.arange(_CORNERS) * 360 / _CORNERS

    def white_km2(reach_m: Floats) -> float:
        grid = np.broadcast_arrays(lat, lon, bearings, reach_m * equal_area_stretch(_CORNERS))
        rings = travel(*(part.ravel() for part in grid)).reshape(-1, _CORNERS, 2)
        discs = flat_map.draw_each(shapely.polygons(rings))
        return flat_map.white_km2(
            zip((c.region.channels for c in circles), discs, strict=True), channels
        )

    def quantized_km2(bits: int, method: str) -> float:
        levels = np.array(design_quantizer(every_radius_m, bits, method).levels)
        return white_km2(levels[np.searchsorted(levels, radii_m)])

    truth, exact = flat_map.true_white_km2(chosen, channels), white_km2(radii_m)
    baseline = ("exact radii", exact) if any(circle.rings for circle in circles) else None
    figure, rows = recovered_chart(
        _METHODS, _BITS, quantized_km2, ("the true regions", truth), baseline
    )
    figure.axes[0].set_xlabel("bits a radius")
    figure.axes[0].legend(loc="lower right")
    return Exhibit(
        "recovered-by-bits",
        "White space against bits a radius",
        "Every region as the smallest circle round it, with its radius rounded up to a level. "
        "White space is the coverage less the union of a channel's regions, as a mean over the "
        f"fullest channels: {show_channels(channels)}. The optimal levels minimise the sum of the "
        "circles' areas, so they need not be the best by this measure.",
        figure,
        ["method", "bits", "white_km2"],
        [*rows, ("exact radii", "", round(exact, 1)), ("truth", "", round(truth, 1))],
    )


def even_odd_steps(radii_km: Floats, bits: int = 3) -> Exhibit:
    history = np.array(design_quantizer(radii_km, bits, "even-odd").history)
    figure = Figure((8, 4.2))
    steps, spread = figure.subplots(1, 2, sharey=True, width_ratios=(5, 1))
    moving = steps.plot(history, "o-", color=GREEN, markersize=3)
    optimal = design_quantizer(radii_km, bits).levels
    best = [steps.axhline(level, color=BLUE, linestyle="--", linewidth=0.8) for level in optimal]
    steps.set(xlabel="half-step", ylabel="level (km)")
    steps.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    spread.hist(radii_km, 60, orientation="horizontal", color=GREY)
    spread.set(xlabel="regions")
    figure.legend([moving[0], best[0]], ["Even-Odd", "optimal"], loc="outside upper left", ncols=2)
    return Exhibit(
        "even-odd-steps",
        "Even-Odd, step by step",
        f"The levels of a {bits}-bit quantizer, from a uniform start. Odd and even levels move by "
        "turns until none can, which need not be at the optimum.",
        figure,
        ["half_step", *(f"level_{n + 1}_km" for n in range(history.shape[1]))],
        [(step, *levels) for step, levels in enumerate(history.round(3).tolist())],
    )
