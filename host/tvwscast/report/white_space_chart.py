"""The chart of white space recovered, which the figures for circles and for contours share."""

from collections.abc import Callable, Mapping, Sequence

from matplotlib.figure import Figure

from .exhibit import GREY, Cell


def recovered_chart(
    methods: Mapping[str, tuple[str, str]],
    settings: Sequence[int],
    white_km2: Callable[[int, str], float],
    truth: tuple[str, float],
    baseline: tuple[str, float] | None,
) -> tuple[Figure, list[tuple[Cell, ...]]]:
    """A curve for each method, by its label and colour, and the numbers. `truth` and `baseline`
    are labelled level lines."""
    figure, rows = Figure((8, 4.2)), list[tuple[Cell, ...]]()
    axes = figure.subplots()
    for method, (label, colour) in methods.items():
        white = [white_km2(setting, method) for setting in settings]
        axes.plot(settings, white, "o-", color=colour, label=label, markersize=4)
        rows += [(method, n, round(km2, 1)) for n, km2 in zip(settings, white, strict=True)]
    axes.axhline(truth[1], color="black", linewidth=1, label=truth[0])
    if baseline:
        axes.axhline(baseline[1], color=GREY, linestyle="--", linewidth=1, label=baseline[0])
    axes.set(ylabel="white space a channel (km²)", xticks=settings)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    return figure, rows
