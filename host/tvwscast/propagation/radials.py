"""The ground that HAAT is measured from: 3.2 to 16.1 km out along each radial from a mast."""

import numpy as np

from ..model.arrays import Floats
from ..model.travel import travel

RADIALS = 1440  # They end 70 m apart.
_NEAR_M, _FAR_M = 3200, 16_100
_STEPS = 129  # Of 100 m, each sampled at its middle.
_SHORT_STEPS = 10
_GEODESICS = 24


def places_along(lat: float, lon: float) -> tuple[Floats, Floats]:
    """The longitude and latitude of each step of each radial, clockwise from north."""
    # Geodesics are slow, so only a few are followed. Round a ring, a place is a short Fourier
    # series in the bearing. Along a radial, a parabola through three rings strays by millimetres.
    bearings = np.arange(_GEODESICS) * 360 / _GEODESICS
    few = np.array([travel(lat, lon, bearings, m) for m in np.linspace(_NEAR_M, _FAR_M, 3)])
    rings = np.fft.irfft(np.fft.rfft(few.T, axis=1), RADIALS, axis=1) * (RADIALS / _GEODESICS)
    rings[:, :: RADIALS // _GEODESICS] = few.T  # Those that were followed need no rounding.
    t = (np.arange(_STEPS) + 0.5) / _STEPS
    lons, lats = rings @ np.array([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)])
    return lons.ravel(), lats.ravel()


def places_around(lat: float, lon: float, radius_m: float) -> tuple[Floats, Floats]:
    """Longitudes and latitudes spread over a disc."""
    bearings, metres = np.meshgrid(np.arange(0.0, 360, 5), np.linspace(0, radius_m, 21))
    lons, lats = travel(lat, lon, bearings.ravel(), metres.ravel()).T
    return lons, lats


def mean_ground_m(ground_m: Floats) -> tuple[Floats, bool]:
    """Along each radial, from the heights at `places_along`, and whether any of them is unknown.

    A short void, with ground at both ends, is as low as the lowest ground on its radial. Any other
    gap is at sea level, or lower where some of the land is.
    """
    ground_m = ground_m.reshape(RADIALS, _STEPS)
    total_m = ground_m.sum(axis=1)
    if (gapped := np.isnan(total_m)).any():
        broken_m = ground_m[gapped]
        unknown = np.isnan(broken_m)
        edges = np.flatnonzero(np.diff(unknown, axis=1, prepend=False, append=False))
        radial, (start, stop) = edges[::2] // (_STEPS + 1), edges.reshape(-1, 2).T % (_STEPS + 1)
        short = (start > 0) & (stop < _STEPS) & (stop - start <= _SHORT_STEPS)
        sea_m = np.fmin.reduce(ground_m, axis=None, initial=0)
        fill_m = np.where(short, np.fmin.reduce(broken_m, axis=1)[radial], sea_m)
        broken_m[unknown] = 0
        total_m[gapped] = broken_m.sum(axis=1) + np.bincount(radial, fill_m * (stop - start))
    return total_m / _STEPS, bool(gapped.any())
