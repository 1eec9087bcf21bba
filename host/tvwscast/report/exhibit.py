"""One figure with its numbers, and the forms in which both are saved."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#555555"
STYLE: dict[Any, object] = {
    "text.parse_math": False,  # A station's name may have a dollar sign in it.
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.hashsalt": "tvwscast",
}
Cell = str | int | float


@dataclass(frozen=True)
class Exhibit:
    name: str
    title: str
    caption: str
    figure: Figure
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    is_map: bool = False

    def image(self, form: str) -> bytes:
        file, anonymous = (
            io.BytesIO(),
            {"png": {"Software": None}, "svg": {"Creator": None, "Date": None}},
        )
        self.figure.savefig(file, format=form, dpi=150, metadata=anonymous[form])
        return file.getvalue()

    def csv(self) -> bytes:
        file = io.StringIO()
        csv.writer(file).writerows([self.columns, *(map(_inert, row) for row in self.rows)])
        return file.getvalue().encode()


def _inert(cell: Cell) -> Cell:
    """A spreadsheet takes text that starts with one of these for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
