"""Which sites share a block. A query decodes every block whose box it falls in, so the work that a
block causes is its load times the area of its box."""

import numpy as np

from ...model.arrays import Floats, Ints

_HEAVIEST = 2.0  # Times the usual load. It bounds a query's work in a city.
_STEEP = 30
_PASSES = 3


def _work(boxes: Floats, loads: Floats) -> Floats:
    """A box is west, south, east and north, the first two negated, so that a union is a maximum."""
    area = (boxes[..., 0] + boxes[..., 2]) * (boxes[..., 1] + boxes[..., 3])
    return np.asarray(area * np.maximum(loads, _STEEP * (loads - _HEAVIEST)))


def clustered(bounds: Floats, loads: Floats, count: int) -> list[Ints]:
    """That many sets of sites. Each site has bounds, and a load in blocks."""
    boxes = bounds * (-1, -1, 1, 1)
    homes = _merged(boxes, loads, count)
    # Moving sites is slow, and gains little where all the boxes are alike, as those of circles are.
    for _ in range(_PASSES if np.ptp(boxes[:, 1] + boxes[:, 3]) > 1e-6 else 0):
        if not _rehome(boxes, loads, homes, count):
            break
    return [np.flatnonzero(homes == block) for block in range(count)]


def _merged(boxes: Floats, loads: Floats, count: int) -> Ints:
    """Each site's block, by joining the two that add the least work, again and again."""
    boxes, loads, homes = boxes.copy(), loads.copy(), np.arange(len(loads))
    own = _work(boxes, loads)
    added = _work(np.maximum(boxes[:, np.newaxis], boxes), loads[:, np.newaxis] + loads)
    added -= own[:, np.newaxis] + own
    np.fill_diagonal(added, np.inf)
    for _ in range(len(loads) - count):
        kept, gone = divmod(int(added.argmin()), len(loads))
        boxes[kept], loads[kept] = np.maximum(boxes[kept], boxes[gone]), loads[kept] + loads[gone]
        homes[homes == gone] = kept
        own[kept], own[gone] = _work(boxes[kept], loads[kept]), -np.inf
        row = _work(np.maximum(boxes[kept], boxes), loads[kept] + loads) - own[kept] - own
        row[kept] = np.inf
        added[kept], added[:, kept], added[gone], added[:, gone] = row, row, np.inf, np.inf
    return np.unique(homes, return_inverse=True)[1]


def _rehome(boxes: Floats, loads: Floats, homes: Ints, count: int) -> bool:
    """Moves each site to the block where it adds the least. False if none moves."""
    hulls = np.array([boxes[homes == block].max(axis=0) for block in range(count)])
    totals, moved = np.bincount(homes, loads).astype(np.float64), False
    for site, (box, load) in enumerate(zip(boxes, loads, strict=True)):
        home, homes[site] = homes[site], -1
        if not (rest := homes == home).any():
            homes[site] = home
            continue
        hulls[home], totals[home] = boxes[rest].max(axis=0), totals[home] - load
        best = np.argmin(_work(np.maximum(hulls, box), totals + load) - _work(hulls, totals))
        homes[site], moved = best, moved or best != home
        hulls[best], totals[best] = np.maximum(hulls[best], box), totals[best] + load
    return bool(moved)
