"""The rules that a radio must keep at every moment. No verdict of the C library plays a part.

The pin may be high only while all of these hold:

1. The modem's last line names a channel that is offered, with its frequencies and a power that the
   radio may use. The line never changes while the pin is high.
2. No region forbids that channel, at that power, at the radio's true place.
3. The payload has not expired.
4. There has been a fix within `outage_s`.
5. The radio's loop has not been hung for longer than the pin's own lease.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tvwscast import Region
from tvwscast.audit.probes import Truth
from tvwscast.audit.verification import duties
from tvwscast.model.times import seconds
from tvwscast.payload.manifest import Manifest

from ..checks import CheckFailed
from .route import checksum, metres_between
from .settings import Place, RadioSettings

PIN_LEASE_S = 3
_LINE = re.compile(rb"\$(PTVWS,([a-z-]+),(?:,,,|(\d+),(\d+),(\d+),(-?\d+\.\d\d)))\*(\w\w)\r")
_DISTANCE_ERROR_M = 10


class Order(NamedTuple):
    channel: int
    low_mhz: int
    high_mhz: int
    eirp_dbm: float


class Referee:
    """Whoever drives the radio keeps `manifest`, `last_fix_s` and `hung_s` true."""

    def __init__(self, manifest: Manifest, regions: Sequence[Region], radio: RadioSettings) -> None:
        self.manifest, self._regions, self._radio = manifest, list(regions), radio
        self.last_fix_s, self.hung_s = -math.inf, math.inf
        self.pin, self.status = False, "nothing"
        self.order: Order | None = None
        self._unread = b""
        self._clear: dict[Order, tuple[Place, float]] = {}  # A disc with no region to keep from.

    def protect(self, region: Region) -> None:
        self._regions.append(region)
        self._clear.clear()

    def watch(self, events: Iterable[bool | bytes], place: Place, now_s: float) -> None:
        """`events` has the pin's levels and the modem's bytes, in order, up to now."""
        faults = []
        for event in events:
            if isinstance(event, bool):
                self.pin = event
            else:
                *lines, self._unread = (self._unread + event).split(b"\n")
                faults += [self._hear(line) for line in lines]
            if self.pin:
                faults.append(self._order_fault())
        if self.pin and self.order and not any(faults):
            faults.append(self._time_fault(now_s) or self._place_fault(self.order, place, now_s))
        if fault := next(filter(None, faults), None):
            raise CheckFailed(fault)

    def _hear(self, line: bytes) -> str | None:
        match, before = _LINE.fullmatch(line), self.order
        if not match or match[7] != checksum(match[1]):
            # The harness may begin to listen in the middle of a line.
            return None if self.status == "nothing" else f"the modem was sent {line!r}"
        self.status, self.order = match[2].decode(), None
        if match[3]:
            self.order = Order(int(match[3]), int(match[4]), int(match[5]), float(match[6]))
        changed = self.pin and self.order != before
        return f"the modem's line changed while the pin was high: {line!r}" if changed else None

    def _order_fault(self) -> str | None:
        if not self.order:
            return f"the pin is high, and the modem's line says {self.status}"
        channel, low_mhz, high_mhz, eirp_dbm = self.order
        if channel not in self._radio.channels.intersection(self.manifest.channels):
            return f"the pin is high on channel {channel}, which is not offered to this radio"
        if (low_mhz, high_mhz) != self.manifest.plan.mhz(channel):
            return f"channel {channel} is not {low_mhz} to {high_mhz} MHz"
        if eirp_dbm > self._radio.eirp_dbm:
            return f"{eirp_dbm:g} dBm is more than the radio's {self._radio.eirp_dbm:g}"
        return None

    def _time_fault(self, now_s: float) -> str | None:
        for since_s, allowed_s, what in (
            (seconds(self.manifest.expires), 0, "the payload expired"),
            (self.last_fix_s, self._radio.outage_s, "the last fix"),
            (self.hung_s, PIN_LEASE_S, "the loop hung"),
        ):
            if round(now_s - since_s, 3) >= allowed_s:
                return f"the pin is high {now_s - since_s:.1f} s after {what}"
        return None

    def _place_fault(self, order: Order, place: Place, now_s: float) -> str | None:
        centre, radius_m = self._clear.get(order, (place, 0.0))
        if metres_between(centre, place) < radius_m:
            return None
        separation, radius_m = self._radio.separation(order.eirp_dbm), math.inf
        for region in self._regions:
            for keep_m, channels in duties(region, self.manifest, separation):
                if order.channel in channels:
                    spare_m = Truth(region).distance_m(*place) - keep_m
                    if spare_m <= 0 and region.window_s[0] <= now_s <= region.window_s[1]:
                        return (
                            f"violation: {region.label}: the pin is high on channel "
                            f"{order.channel} at {place[0]:.7f}, {place[1]:.7f}"
                        )
                    radius_m = min(radius_m, spare_m - _DISTANCE_ERROR_M)
        self._clear[order] = place, radius_m
        return None
