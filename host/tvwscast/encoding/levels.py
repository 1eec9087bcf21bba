"""The paper's scheme: every region a circle, and its radius one of a quantizer's levels."""

import bisect
import math
from collections.abc import Sequence

from ..quantizer import design_quantizer
from . import layout, pack
from .budget import Sections
from .coverage import Coverage
from .pieces import Piece
from .plane import Q4
from .shapes import Series

# Both are fixed, so that new radii for the same sites leave the sites section as it was.
_GRID_M = 20.0
_CIRCLES_A_BLOCK = 100


def quantized_circles(
    circles: Sequence[Piece],
    coverage: Coverage,
    bits: int,
    method: str,
    seed: int | None,
    grid_m: float | None,
) -> Sections:
    grid_shift = layout.grid_shift_for(grid_m or _GRID_M)
    centres = layout.own_centres(circles)
    placed = layout.lay_out(circles, centres, grid_shift, _CIRCLES_A_BLOCK, _CIRCLES_A_BLOCK)
    radii = [[math.ceil(target.reach_m * Q4) for target in block] for block in placed.blocks]
    quantizer = design_quantizer(
        [r for block in radii for r in block] or [0], bits, method, seed=seed
    )
    levels = sorted({math.ceil(level) for level in quantizer.levels})
    circle_at = [Series(level, level=index) for index, level in enumerate(levels)]
    shapes = [[circle_at[bisect.bisect_left(levels, r)] for r in block] for block in radii]
    blocked_m2 = math.fsum(shape.area_m2 for block in shapes for shape in block)
    return Sections(
        placed,
        shapes,
        pack.pack_sites(placed, coverage),
        pack.pack_shapes(placed, shapes, coverage, 0, levels),
        blocked_m2 - math.fsum(piece.area_m2 for piece in circles),
    )
