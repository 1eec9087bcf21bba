"""Where a bearing and a distance lead, on WGS 84."""

import numpy as np

from .arrays import Floats
from .regions import WGS84


def travel(
    lat: float | Floats, lon: float | Floats, bearing: Floats, distance_m: float | Floats
) -> Floats:
    """Longitudes and latitudes at the ends of geodesics. Longitudes run on past 180 degrees."""
    start_lon, lat, bearing, distance_m = np.broadcast_arrays(lon, lat, bearing, distance_m)
    lons, lats, _ = WGS84.fwd(start_lon, lat, bearing, distance_m)
    return np.column_stack([beside(lons, start_lon), lats])


def beside(lon: Floats, other: float | Floats) -> Floats:
    """The same longitudes, written within 180 degrees of the `other`."""
    return lon + 360 * np.round((other - lon) / 360)
