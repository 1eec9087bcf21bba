"""The Longley-Rice model in its area mode, from the library `itmlogic`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Floats

CLIMATES = (  # In the order of the model's codes, from 1.
    "equatorial",
    "continental-subtropical",
    "maritime-subtropical",
    "desert",
    "continental-temperate",
    "maritime-temperate-land",
    "maritime-temperate-sea",
)
HIGHEST_M = 3000  # The model was not made for higher antennas.
_BROADCAST = 3
_RANDOM, _VERY_CAREFUL = 0, 2


@dataclass(frozen=True, kw_only=True)
class Path:
    """All that the loss depends on, but the distance. Pairs are transmitter, then receiver."""

    frequency_mhz: float
    heights_m: tuple[float, float]
    roughness_m: float
    climate: str
    percents: tuple[float, float, float]  # Of the time, of places, and the confidence.
    siting: tuple[int, int] = (_VERY_CAREFUL, _RANDOM)
    variability: int = _BROADCAST
    vertical: bool = False
    permittivity: float = 15  # This and the next two are the model's average ground and air.
    conductivity: float = 0.005
    refractivity: float = 301


def loss_db(path: Path, distances_km: Sequence[float] | Floats) -> Floats:
    """The basic transmission loss, between isotropic antennas.

    The library takes one distance at a time, slowly. So it works out the path's coefficients, and
    the model's curves in distance are drawn from them here, all at once.
    """
    from itmlogic.lrprop import lrprop
    from itmlogic.statistics.avar import avar

    state, deviates = prepared(path)
    # One distance within the horizon and one beyond it bring out every coefficient.
    lrprop(1, state)
    lrprop(1000e3, state)
    avar(*deviates, state)
    km = np.asarray(distances_km, float)
    excess_db = _reference_db(state, 1000 * km) - _variation_db(state, 1000 * km, *deviates)
    gain_db = np.minimum(excess_db, 0)  # The model damps a field above that of free space.
    excess_db *= (29 - gain_db) / (29 - 10 * gain_db)
    losses: Floats = 32.45 + 20 * np.log10(path.frequency_mhz * km) + excess_db
    return losses


def prepared(path: Path) -> tuple[dict[str, Any], list[float]]:
    """The library's state for a path, and its percents as standard normal deviates."""
    from itmlogic.misc.qerfi import qerfi
    from itmlogic.preparatory_subroutines.qlra import qlra
    from itmlogic.preparatory_subroutines.qlrps import qlrps

    state: dict[str, Any] = {
        "hg": path.heights_m,
        "dh": path.roughness_m,
        "klimx": CLIMATES.index(path.climate) + 1,
        "mdvarx": path.variability,
        "lvar": 0,
        "kwx": 0,
    }
    state["wn"], state["gme"], state["ens"], state["zgnd"] = qlrps(
        path.frequency_mhz,
        0,
        path.refractivity,
        path.vertical,
        path.permittivity,
        path.conductivity,
    )
    qlra(path.siting, state)
    return state, qerfi([percent / 100 for percent in path.percents])


def _reference_db(state: dict[str, Any], metres: Floats) -> Floats:
    """The median loss beyond free space: in line of sight, then by diffraction, then by scatter."""
    sight = state["ael"] + state["ak1"] * metres + state["ak2"] * np.log(metres)
    diffraction = state["aed"] + state["emd"] * metres
    scatter = state["aes"] + state["ems"] * metres
    beyond = np.where(metres > state["dx"], scatter, diffraction)
    reference: Floats = np.where(metres < state["dlsa"], sight, beyond).clip(0)
    return reference


def _variation_db(
    state: dict[str, Any], metres: Floats, time: float, places: float, confidence: float
) -> Floats:
    """How far the field at these deviates is above the reference. Keys are the model's symbols."""
    from itmlogic.statistics.curv import curv

    horizon_m = state["dexa"]
    effective_m = np.where(
        metres < horizon_m, 130e3 * metres / horizon_m, 130e3 + metres - horizon_m
    )

    def climate_db(curve: str) -> Any:
        keys = f"c{curve}1", f"c{curve}2", f"y{curve}1", f"y{curve}2", f"y{curve}3"
        return curv(*(state[key] for key in keys), effective_m)

    # The modes are single message, individual, mobile and broadcast.
    mode = state["kdv"]
    time = confidence if mode == 0 else time
    places = (confidence, confidence, time, places)[mode]
    in_time = climate_db("sm") * state["gm"] if time < 0 else climate_db("sp") * state["gp"]
    if time > state["zd"]:  # Ducting.
        in_time *= state["csd1"] + (1 - state["csd1"]) * state["zd"] / time
    roughness = (1 - 0.8 * np.exp(-metres / 50e3)) * state["dh"] * state["wn"]
    in_place = 10 * roughness / (roughness + 13)
    variance = (5 + 3 * np.exp(-effective_m / 100e3)) ** 2
    variance += (in_time * time) ** 2 / (7.8 + confidence**2)
    variance += (in_place * places) ** 2 / (24 + confidence**2)
    if mode == 0:
        shift, variance = 0, variance + in_time**2 + in_place**2
    elif mode == 1:
        shift, variance = in_time * time, variance + in_place**2
    elif mode == 2:
        shift = np.hypot(in_time, in_place) * time
    else:
        shift = in_time * time + in_place * places
    variation: Floats = climate_db("v") + shift + np.sqrt(variance) * confidence
    return variation
