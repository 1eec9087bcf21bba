"""The order of a block's sites, and of a site's entries. Each is sent as a change from the last."""

from collections.abc import Sequence

import numpy as np
from tvwscast_bindings import lib

from ...model.arrays import Floats, Ints
from ..shapes.target import Target

MAX_BLOCK_ENTRIES = 2**lib.TVWS_COUNT_BITS
_STEPS_A_RADIUS = 400  # About how finely a typical contour is followed.


def tour(places: Ints, grid_shift: int, pinned: bool) -> Ints:
    """Nearest neighbour first, which keeps the moves between sites short."""
    apart = np.abs(places[:, np.newaxis] - places).max(axis=2).astype(float)
    if pinned:
        return np.asarray(_chains(apart, np.array([0]))[0])
    bits = np.frexp(np.maximum(apart / 2**grid_shift - 0.5, 0))[1].astype(float)
    return _cheapest(_chains(apart, np.arange(len(places))), np.zeros(len(places)), bits)


def in_order(targets: Sequence[Target], typical_m: float, pinned: bool) -> list[Target]:
    """Circles by channel, then polygons so that each resembles the one before. `typical_m` is the
    radius of a typical polygon."""
    if len(targets) == 1:
        return list(targets)
    targets = sorted(targets, key=_description)
    polygons = [target for target in targets if target.piece.rings]
    if 1 < len(polygons) <= MAX_BLOCK_ENTRIES:
        order = _pinned_order(polygons) if pinned else _cheapest_order(polygons, typical_m)
        polygons = [polygons[i] for i in order]
    return [target for target in targets if not target.piece.rings] + polygons


def _cheapest_order(polygons: Sequence[Target], typical_m: float) -> Ints:
    """Counts about the bits of the harmonics, the channel and the radius."""
    radii_m = np.array([target.piece.radius_m + 1 for target in polygons])
    channels = np.array([(target.piece.region.channels or (0,))[0] for target in polygons])
    steps_m = typical_m**2 / _STEPS_A_RADIUS / np.maximum(radii_m, typical_m / 16) + 1
    alone, after = (bits / 2 for bits in _harmonic_costs(polygons, steps_m[:, np.newaxis]))
    after = np.minimum(after, alone)
    after += 1.5 * np.log2(4 + (channels - channels[:, np.newaxis]) % lib.TVWS_CHANNELS)
    after += np.log2(1 + np.abs(radii_m - radii_m[:, np.newaxis]) / (typical_m / 20 + 1))
    best = _cheapest(_chains(after - alone, np.arange(len(polygons))), alone, after)
    while not np.array_equal(better := _cheapest(_shuffles(best), alone, after), best):
        best = better
    return best


def _pinned_order(polygons: Sequence[Target]) -> Ints:
    step_m = max(target.piece.radius_m for target in polygons) / _STEPS_A_RADIUS + 1
    alone, after = _harmonic_costs(polygons, step_m)
    return _cheapest(_chains(after, np.argsort(alone)[:16]), alone, np.minimum(after, alone))


def _harmonic_costs(polygons: Sequence[Target], step_m: Floats | float) -> tuple[Floats, Floats]:
    """About twice the bits of each polygon's harmonics: alone, and after each other's."""
    spectra = np.array([target.spectrum_m[:64] for target in polygons])
    changes = (spectra - spectra[:, np.newaxis]) / step_m
    return np.log2(1 + (spectra / step_m) ** 2).sum(axis=1), np.log2(1 + changes**2).sum(axis=2)


def _chains(costs: Floats, starts: Ints) -> Ints:
    """From each start, an order that always takes the cheapest step to an item not yet taken."""
    chains, taken = [starts], np.zeros((len(starts), len(costs)))
    for _ in range(len(costs) - 1):
        taken[np.arange(len(starts)), chains[-1]] = np.inf
        chains.append((costs[chains[-1]] + taken).argmin(axis=1))
    return np.column_stack(chains)


def _shuffles(order: Ints) -> Ints:
    """The order itself, and all that differ from it by moving a run of up to three items."""
    items = order.tolist()
    runs = [(at, at + size) for size in (1, 2, 3) for at in range(len(items) - size + 1)]
    splits = [(items[start:end], items[:start] + items[end:]) for start, end in runs]
    moved = [rest[:at] + run + rest[at:] for run, rest in splits for at in range(len(rest) + 1)]
    return np.array([items, *moved])


def _cheapest(orders: Ints, first: Floats, steps: Floats) -> Ints:
    """Of equals, the earliest."""
    costs = first[orders[:, 0]] + steps[orders[:, :-1], orders[:, 1:]].sum(axis=1)
    return np.asarray(orders[costs.argmin()])


def _description(target: Target) -> tuple[object, ...]:
    """All that the sites section says, and then whatever makes the order of input irrelevant."""
    piece, region = target.piece, target.piece.region
    return region.channels or (), region.zone, region.window_s, piece.radius_m, piece.bounds
