"""Asking a payload which channels are free. Every answer comes from the C decoder."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from operator import and_
from typing import TYPE_CHECKING

from tvwscast_bindings import Decoder, Info, Request, channels_in, lib, status_name

from ..errors import InputError
from ..model import times
from ..model.rules import Device, Rules, power_steps, up
from .manifest import MANIFEST_BYTES, Manifest, manifest_of

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

_IMPOSSIBLE_E7 = 2**31 - 1


@dataclass(frozen=True)
class Separation:
    """How far a radio must stay from TV contours. With `adjacent_km` None, neighbouring channels
    block nothing. `uncertainty_m` is added to both distances, and kept from exclusion zones."""

    co_km: float = 0.0
    adjacent_km: float | None = None
    uncertainty_m: float = 0.0

    def __post_init__(self) -> None:
        metres = (1000 * self.co_km, 1000 * (self.adjacent_km or 0), self.uncertainty_m)
        if not all(0 <= distance < math.inf for distance in metres):
            raise InputError("a separation or an uncertainty must be a number, 0 or more")
        if up(max(metres[:2])) + up(metres[2]) > lib.TVWS_MAX_SEPARATION_M:
            limit_km = lib.TVWS_MAX_SEPARATION_M // 1000
            raise InputError(f"separation and uncertainty together are limited to {limit_km} km")

    @cached_property
    def _in_metres(self) -> tuple[int, int, int, bool]:
        """As a request has them."""
        distances = (
            up(self.uncertainty_m),
            up(1000 * self.co_km),
            up(1000 * (self.adjacent_km or 0)),
        )
        return *distances, self.adjacent_km is not None

    @classmethod
    def fcc2019(cls, haat_m: float, eirp_dbm: float, uncertainty_m: float = 0.0) -> Separation:
        """A fixed device's distances by 47 CFR 15.712(a)(2), as amended in 2019. For the rule's
        other conditions as well, query with a `Device`."""
        return cls.of(Device(haat_m, eirp_dbm, uncertainty_m))

    @staticmethod
    @lru_cache(1024)
    def of(device: Device) -> Separation:
        """The distances that a device must keep."""
        return Separation(*device.distances(), device.uncertainty_m)


NO_SEPARATION = Separation()


def to_e7(degrees: float) -> int:
    return round(degrees * 1e7) if abs(degrees) <= 200 else _IMPOSSIBLE_E7


def many_to_e7(degrees: ArrayLike) -> NDArray[np.int32]:
    import numpy as np

    values = np.asarray(degrees, float).ravel()
    scaled = np.rint(np.clip(values, -200, 200) * 1e7)
    return np.where(np.isnan(scaled), _IMPOSSIBLE_E7, scaled).astype(np.int32)


def make_request(
    at: datetime | None, separation: Separation, lat: float = 0.0, lon: float = 0.0
) -> Request:
    time_s = max(0, times.seconds(at or times.now()))
    return Request(time_s, to_e7(lat), to_e7(lon), *separation._in_metres)


@dataclass(frozen=True)
class Verdict:
    """`status` is "ok", or the reason that nothing is free."""

    status: str
    free: tuple[int, ...]


@dataclass(frozen=True)
class Verdicts:
    """`status[i]` is as in a Verdict, and `free[i, n]` says whether channel n is free."""

    status: NDArray[np.object_]
    free: NDArray[np.bool_]


class Payload:
    """A payload, opened as a radio would.

    With `public_keys` (one or two, from `load_public_key`) it must be signed by one of them;
    with None the signature is not checked. A bad payload raises nothing: `status` says what is
    wrong with it, and it frees nothing.
    """

    def __init__(self, data: bytes, public_keys: Sequence[bytes] | None = None) -> None:
        self.data = bytes(data)
        self._decoder = Decoder.open(self.data, public_keys)
        self.status = status_name(self._decoder.status)

    @cached_property
    def manifest(self) -> Manifest:
        if self.status != "ok":
            raise InputError(f"not a usable payload: {self.status}")
        return manifest_of(Info.parse(self.data[:MANIFEST_BYTES])[1])

    def query(
        self,
        lat: float,
        lon: float,
        separation: Separation | Device = NO_SEPARATION,
        *,
        at: datetime | None = None,
    ) -> Verdict:
        """The channels free at a place, now or `at` a time: those that are far enough from what
        is protected, and, for a `Device`, that its rules allow."""
        status, free = self._ask(lat, lon, separation, at or times.now())
        return Verdict(self._reason(status), channels_in(free))

    def query_many(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        separation: Separation | Device = NO_SEPARATION,
        *,
        at: datetime | None = None,
    ) -> Verdicts:
        """`query` for each of many places."""
        import numpy as np

        places = many_to_e7(lat), many_to_e7(lon)
        codes, sets = self._ask_many(*places, separation, at or times.now())
        names = [self._reason(code) for code in range(int(codes.max(initial=0)) + 1)]
        free = np.unpackbits(sets, axis=1, bitorder="little").view(bool)
        return Verdicts(np.array(names, object)[codes], free)

    def highest_powers(
        self,
        lat: float,
        lon: float,
        haat_m: float,
        uncertainty_m: float = 0.0,
        *,
        at: datetime | None = None,
        kind: str = "fixed",
        client_dbm: float | None = None,
        rules: Rules | None = None,
        agl_m: float | None = None,
    ) -> dict[int, float]:
        """For each channel that a `Device` may use, the highest power in dBm, such that `query`
        allows that and every lower one that the antenna's height permits."""
        at, powers = at or times.now(), dict[int, float]()
        free, last = 0, 0.0  # A bit for each channel that has been free at every power so far.
        for step, power in enumerate(power_steps(kind, rules, agl_m)):
            device = Device(haat_m, power, uncertainty_m, kind, client_dbm, rules, agl_m)
            try:
                Separation.of(device)
            except InputError:
                if step == 0:
                    raise
                break  # From here up, the disc is wider than the decoder takes.
            allowed = int.from_bytes(self._ask(lat, lon, device, at)[1], "little")
            powers |= _each(free & ~allowed, last)
            free, last = free & allowed if step else allowed, power
            if not free:
                break
        return dict(sorted((powers | _each(free, last)).items()))

    def _ask(
        self, lat: float, lon: float, who: Separation | Device, at: datetime
    ) -> tuple[int, bytes]:
        if isinstance(who, Separation):
            return self._decoder.query(make_request(at, who, lat, lon))
        status, free = self._ask(lat, lon, Separation.of(who), at)
        if self.status != "ok":
            return status, free
        plan = self.manifest.plan
        survey = who.survey(plan)
        seen = self._ask(lat, lon, Separation.of(survey), at)[1] if survey else b""
        return status, bytes(map(and_, free, who.allowed(plan, seen)))

    def _ask_many(
        self,
        lat_e7: NDArray[np.int32],
        lon_e7: NDArray[np.int32],
        who: Separation | Device,
        at: datetime,
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        import numpy as np

        if isinstance(who, Separation):
            return self._decoder.query_many(make_request(at, who), lat_e7, lon_e7)
        codes, sets = self._ask_many(lat_e7, lon_e7, Separation.of(who), at)
        if self.status != "ok":
            return codes, sets
        plan = self.manifest.plan
        if survey := who.survey(plan):
            seen = self._ask_many(lat_e7, lon_e7, Separation.of(survey), at)[1]
            allowed = b"".join(who.allowed(plan, row.tobytes()) for row in seen)
        else:
            allowed = who.allowed(plan)
        return codes, sets & np.frombuffer(allowed, np.uint8).reshape(-1, sets.shape[1])

    def _reason(self, status: int) -> str:
        return self.status if status == lib.TVWS_NO_PAYLOAD else status_name(status)


def _each(channels: int, power: float) -> dict[int, float]:
    """The power, for each bit that is set."""
    members = channels_in(channels.to_bytes(lib.TVWS_CHANNEL_BYTES, "little")) if channels else ()
    return dict.fromkeys(members, power)
