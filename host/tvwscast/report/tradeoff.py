"""What other budgets would cost, and which regions lose the most."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ..audit.probes import Truth
from ..encoding.encoder import Encoded
from ..link.carousel import carousel
from ..link.frames import DEFAULT_FRAME_BYTES
from ..model.plans import show_channels
from .exhibit import BLUE, RED, Exhibit

_BIT_RATES = (300, 1200, 9600)
_WORST = 15


def loss_by_bytes(chosen: Encoded, others: Sequence[Encoded]) -> Exhibit:
    points = sorted([chosen, *others], key=lambda encoded: -encoded.loss_percent)
    frames = {point.data: carousel(point.data).source_frames for point in points}

    def air_s(encoded: Encoded, bit_rate: int) -> float:
        return round(frames[encoded.data] * DEFAULT_FRAME_BYTES * 8 / bit_rate, 1)

    figure = Figure((8, 4.4))
    axes = figure.subplots()
    axes.plot([len(p.data) for p in points], [p.loss_percent for p in points], "o-", color=BLUE)
    axes.plot(
        len(chosen.data),
        chosen.loss_percent,
        "o",
        color=RED,
        markersize=11,
        label="the chosen budget",
    )
    for point in points:
        place, label = (len(point.data), point.loss_percent), f"{air_s(point, 1200):,.0f} s"
        axes.annotate(label, place, xytext=(8, 6), textcoords="offset points")
    axes.set(
        xlabel="payload (bytes), with air time at 1,200 bit/s",
        ylabel="loss (% of the protected area)",
    )
    axes.margins(0.1)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.legend()
    return Exhibit(
        "loss-by-bytes",
        "Loss against bytes",
        "Each point is a whole, proved payload. Air time is for one turn of the carousel in "
        f"{DEFAULT_FRAME_BYTES}-byte frames, with no repeats and no frames lost.",
        figure,
        [
            "loss_percent",
            "bytes",
            "overshoot_km",
            *(f"seconds_at_{rate}_bps" for rate in _BIT_RATES),
            "chosen",
        ],
        [
            (
                round(point.loss_percent, 3),
                len(point.data),
                round(point.overshoot_km, 2),
                *(air_s(point, rate) for rate in _BIT_RATES),
                "yes" if point is chosen else "",
            )
            for point in points
        ],
    )


def worst_regions(encoded: Encoded) -> Exhibit:
    worst = sorted(encoded.losses_km2, key=lambda pair: -pair[1])[:_WORST]
    figure = Figure((8, 1 + 0.25 * len(worst)))
    axes = figure.subplots()
    names = [region.name[:30] or region.label[-30:] for region, _ in worst]
    axes.barh(range(len(worst)), [lost for _, lost in worst], tick_label=names, color=BLUE)
    axes.set(xlabel="area lost (km²)", ylim=(len(worst) - 0.4, -0.6))
    axes.grid(False, axis="y")
    return Exhibit(
        "worst-regions",
        "The regions that lose the most",
        "The area that the decoder blocks for a region, less the region's own.",
        figure,
        ["name", "source", "channels", "lost_km2", "lost_percent"],
        [
            (
                region.name,
                region.source,
                show_channels(region.channels or (), empty="all"),
                round(lost, 3),
                round(1e8 * lost / max(Truth(region).area_m2(), 1), 2),
            )
            for region, lost in worst
        ],
    )
