"""HAAT: an antenna's height above the mean terrain from 3.2 to 16.1 km along a radial.

Whatever is unknown is taken the way that makes the HAAT greater, and is reported.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.arrays import Bools, Floats
from ..model.transmitter import Transmitter
from ..payload.envelopes import travel
from .longley_rice import HIGHEST_M
from .terrain import Terrain

RADIALS = 1440  # They end 70 m apart.
MAX_HAAT_M = 10_000
_NEAR_M, _FAR_M = 3200, 16_100
_STEPS = 129  # Of 100 m, each sampled at its middle.
_SHORT_STEPS = 10
_AROUND_M = np.arange(50.0, 1001, 50)  # Where to look for ground, when a mast stands on a void.

GAPS = (
    "the terrain has voids or missing tiles within 16 km of these; "
    "that ground is taken as low, down to sea level, which widens their contours"
)
VOID = (
    "the terrain has a void under these masts, so each is put on the highest ground within 1 km; "
    "a summit in the void may be higher, so give a column ground_elevation_m"
)
SUNK = "these antennas are below the mean terrain on every radial; check their positions"
NO_MAST = "these have no antenna height, so their listed HAAT is used all round, not the terrain"
TALL = "these masts are taller than --assume-haat-m, so their own height is used"
HIGH = f"these have a HAAT over {HIGHEST_M} m, which is beyond the range of the model"


@dataclass(frozen=True)
class Height:
    haat_m: Floats  # For each of the RADIALS, clockwise from north; or one, for all of them.
    source: str
    doubts: tuple[str, ...] = ()

    @property
    def gaps(self) -> bool:
        return GAPS in self.doubts or VOID in self.doubts

    def peaks_m(self, sectors: int) -> Floats:
        """The greatest HAAT in each of so many equal sectors, both its edges included."""
        radials = np.broadcast_to(self.haat_m, RADIALS).reshape(sectors, -1)
        peaks: Floats = np.maximum(radials.max(axis=1), np.roll(radials[:, 0], -1))
        return peaks


def height_of(transmitter: Transmitter, terrain: Terrain | None, assumed_m: float | None) -> Height:
    listed_m, mast_m = transmitter.haat_m, transmitter.mast_m
    doubts: list[str] = []
    if terrain and (mast_m or transmitter.amsl_m):
        haat_m, source = _over(terrain, transmitter, doubts), "terrain"
        if listed_m is not None:
            haat_m, source = np.maximum(haat_m, listed_m), "list and terrain"
    elif listed_m is not None:
        haat_m, source = np.array([listed_m]), "list"
        doubts += [NO_MAST] * bool(terrain)
    elif assumed_m is not None:
        tall = mast_m is not None and mast_m > assumed_m
        haat_m, source = np.array([mast_m if tall else assumed_m]), "mast" if tall else "assumed"
        doubts += [TALL] * tall
    elif terrain:
        raise InputError(
            "it has no HAAT, and no antenna height to put on the terrain (0 means unknown); "
            "give a column antenna_height_m"
        )
    else:
        raise InputError(
            "its HAAT is unknown (0 means unknown, and a mast's height is no HAAT); "
            "give a column haat_m, or --terrain, or --assume-haat-m"
        )
    if haat_m.max() > MAX_HAAT_M:
        raise InputError(f"a HAAT of {haat_m.max():g} m is impossible; check its heights")
    doubts += [HIGH] * bool(haat_m.max() > HIGHEST_M)
    return Height(haat_m, source, tuple(doubts))


def mean_ground_m(
    terrain: Terrain, lat: float, lon: float, bearings: Floats
) -> tuple[Floats, bool]:
    """Along each radial, and whether any of the ground was unknown."""
    # Geodesics are slow. A parabola through three points of one strays by millimetres.
    knots = [travel(lat, lon, bearings, m) for m in np.linspace(_NEAR_M, _FAR_M, 3)]
    t = (np.arange(_STEPS) + 0.5) / _STEPS
    weights = np.array([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)])
    lons, lats = np.transpose(knots) @ weights
    ground = terrain.heights_m(lons.ravel(), lats.ravel()).reshape(lons.shape)
    if (unknown := np.isnan(ground)).any():
        ground = _filled(ground, unknown)
    return ground.mean(axis=1), bool(unknown.any())


def _filled(ground: Floats, unknown: Bools) -> Floats:
    """A short void, with ground at both ends, is as low as the lowest ground on its radial. Any
    other gap is at sea level, or lower where some of the land is."""
    step, reach = np.arange(_STEPS), 2 * _STEPS
    before = np.maximum.accumulate(np.where(unknown, -reach, step), axis=1)
    after = np.minimum.accumulate(np.where(unknown, reach, step)[:, ::-1], axis=1)[:, ::-1]
    lowest = np.where(unknown, np.inf, ground).min(axis=1, keepdims=True)
    fill = np.where(after - before - 1 <= _SHORT_STEPS, lowest, min(lowest.min(), 0))
    return np.where(unknown, fill, ground)


def _over(terrain: Terrain, transmitter: Transmitter, doubts: list[str]) -> Floats:
    bearings = np.arange(RADIALS) * 360 / RADIALS
    antenna_m = _antenna_m(terrain, transmitter, doubts)
    mean_m, gaps = mean_ground_m(terrain, transmitter.lat, transmitter.lon, bearings)
    doubts += [GAPS] * gaps + [SUNK] * bool(antenna_m < mean_m.min())
    return antenna_m - mean_m


def _antenna_m(terrain: Terrain, transmitter: Transmitter, doubts: list[str]) -> float:
    """Above the sea: the highest that the list or the terrain makes it."""
    lat, lon, mast_m = transmitter.lat, transmitter.lon, transmitter.mast_m or 0
    (ground_m,) = terrain.heights_m(np.array([lon]), np.array([lat]))
    found = [] if np.isnan(ground_m) else [ground_m + mast_m]
    if transmitter.ground_m is not None:
        found.append(transmitter.ground_m + mast_m)
    if transmitter.amsl_m is not None:
        found.append(transmitter.amsl_m)
    if found:
        return float(max(found))
    bearings, metres = (grid.ravel() for grid in np.meshgrid(np.arange(0.0, 360, 5), _AROUND_M))
    around = terrain.heights_m(*travel(lat, lon, bearings, metres).T)
    if np.isnan(around).all():
        raise InputError(
            f"the terrain has no ground at its mast, {lat:.5f}, {lon:.5f}; "
            "add the tile, or give a column ground_elevation_m"
        )
    doubts.append(VOID)
    return float(np.nanmax(around)) + mast_m
