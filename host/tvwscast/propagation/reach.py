"""How far a field reaches before it falls to the level that is protected.

The model is slow, so its losses are tabulated on a ladder of heights. A height is interpolated
between the two rungs above it: that is smooth, and never short of the model's own answer.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..model.regions import MAX_RADIUS_M
from ..model.transmitter import DIPOLE_DB, Transmitter
from .longley_rice import Path, loss_db
from .settings import Applied

LOWEST_HAAT_M = 30
RECEIVER_M = 9
_RUNG = 1.03  # From one height on the ladder to the next.
_DISTANCES_KM = np.geomspace(1, MAX_RADIUS_M / 1000, 160)  # The model starts at 1 km.
_PROBES_KM = np.array([1.5, 3, 8, 15, 25, 40, 70, 120, 200, 400])
_GUARD = 1.005  # More than interpolating between distances can take off one.
_ISOTROPIC_DB = 107.22  # Field in dBuV/m = EIRP in dBW - loss + 20 log10(MHz) + this.


def reach_m(transmitter: Transmitter, model: Applied, haat_m: Floats, gain_db: Floats) -> Floats:
    """For each HAAT and its gain, the furthest that the field is at the level."""
    mhz = transmitter.mhz
    eirp_dbw = transmitter.erp_dbw + DIPOLE_DB + gain_db
    allowed_db = eirp_dbw + 20 * math.log10(mhz) + _ISOTROPIC_DB - model.level_dbu + model.margin_db
    rungs = 1 + np.log(np.maximum(haat_m / LOWEST_HAAT_M, 1)) / math.log(_RUNG)
    percents = model.time_percent, model.location_percent, model.confidence_percent
    ladders = [
        _Ladder(mhz, vertical, model.roughness_m, model.climate, percents)
        for vertical in {False, transmitter.vertical}
    ]
    steps = np.arange(int(rungs.min()), math.ceil(rungs.max()) + 1)
    least_db = np.min(
        [[_least_db(ladder, step) for step in steps.tolist()] for ladder in ladders], 0
    )
    steps_km = np.array([np.interp(allowed_db, each, _DISTANCES_KM) for each in least_db])
    reach_km: Floats = (np.maximum(1 - np.abs(rungs - steps[:, None]), 0) * steps_km).sum(axis=0)
    if reach_km.max() * _GUARD > _DISTANCES_KM[-1]:
        raise InputError(
            f"its contour passes the limit of {MAX_RADIUS_M // 1000} km; check its power's unit"
        )
    return 1000 * _GUARD * reach_km


@dataclass(frozen=True)
class _Ladder:
    mhz: float
    vertical: bool
    roughness_m: float
    climate: str
    percents: tuple[float, float, float]

    def loss_db(self, rung: float, distances_km: Floats) -> Floats:
        path = Path(
            frequency_mhz=self.mhz,
            heights_m=(LOWEST_HAAT_M * _RUNG**rung, RECEIVER_M),
            roughness_m=self.roughness_m,
            climate=self.climate,
            percents=self.percents,
            vertical=self.vertical,
        )
        return loss_db(path, distances_km)


@lru_cache(maxsize=20_000)
def _least_db(ladder: _Ladder, rung: int) -> Floats:
    """The least loss at each distance or beyond it, from this rung or any height below it."""
    least = np.minimum(ladder.loss_db(rung, _DISTANCES_KM), _dips(ladder, rung)[0])
    return np.minimum.accumulate(least[::-1])[::-1].copy()


@lru_cache(maxsize=20_000)
def _dips(ladder: _Ladder, rung: int) -> tuple[Floats, Floats]:
    """Where the model changes formula, its loss jumps up with height, by as much as 5 dB. Yet a
    higher antenna must not free ground. This is the least loss just short of any rise below this
    rung, and the rung's own losses at the few distances where a rise is looked for."""
    probed = ladder.loss_db(rung, _PROBES_KM)
    if rung == 0:
        return np.full(len(_DISTANCES_KM), np.inf), probed
    least, below = _dips(ladder, rung - 1)
    at = int(np.argmax(probed - below))
    if probed[at] > below[at]:
        low, high = rung - 1.0, float(rung)
        for _ in range(10):
            middle = (low + high) / 2
            risen = ladder.loss_db(middle, _PROBES_KM[at : at + 1])[0] > below[at]
            low, high = (low, middle) if risen else (middle, high)
        least = np.minimum(least, ladder.loss_db(low, _DISTANCES_KM))
    return least, probed
