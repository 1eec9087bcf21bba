"""The time, as bounds. A clock that is behind would revive an old payload.

Three sources may give the time: the system's clock if something has kept or set it, a GNSS
receiver, and the broadcast. Each reading is carried on by the machine's uptime. The rules:

1. It is no earlier than any source has ever said. That is all that outlasts a power cut.
2. It is no later than the tightest reading that rule 1 does not contradict. With no such reading,
   the clock is in doubt.
3. A source that was once ahead is forgiven when two sources agree, or when a manifest that was
   never heard before is valid at the time that it now gives. Only the operator can take back a
   time that it signed: the other two may be one, since a GNSS receiver often sets the system's.
"""

import json
import zlib
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

from ..link.timeframes import GREATEST_GAP_S, LEAST_GAP_S, Stamp
from ..model import times
from ..payload.manifest import Manifest
from .machine import Machine

SYSTEM, GNSS, BROADCAST = "system", "gnss", "broadcast"
SLACK_S = 60  # Sources that differ by less than this agree.
LONGEST_LINK_DELAY_S = 1800  # A full pipe, of 64 KB, at 300 bit/s.
_DRIFT = 200e-6  # Of the uptime: twice a poor crystal's.
_BY_HAND_S = 120  # How slow an installer's watch may be.
_FIX_AGE_S = 5
_STEP_S = 0.05
_PACE_TOLERANCE = 0.25
_PACE_GAPS_S = LEAST_GAP_S / 2, 10 * GREATEST_GAP_S  # Over a longer one, the tolerance hides much.
_END_S = 2**32  # No payload is valid so late.
_NO_STAMP = Stamp(-1, 0.0)


class Bounds(NamedTuple):
    """The time lay between these two when the machine had been up for `uptime_s`."""

    earliest_s: float
    latest_s: float
    uptime_s: float

    def at(self, uptime_s: float, delay_s: float = 0.0) -> "Bounds":
        passed_s = uptime_s - self.uptime_s
        return Bounds(
            self.earliest_s + passed_s * (1 - _DRIFT),
            self.latest_s + passed_s * (1 + _DRIFT) + delay_s,
            uptime_s,
        )

    def meets(self, other: "Bounds") -> bool:
        earliest_s = max(self.earliest_s, other.earliest_s)
        return earliest_s <= min(self.latest_s, other.latest_s) + SLACK_S


class Time(NamedTuple):
    """`source` gave the upper bound. With none, `doubt` says why, and the time is only a guess.
    `disputed` says that the sources disagree."""

    earliest_s: int
    latest_s: int
    source: str = ""
    doubt: str = ""
    disputed: bool = False


class Clock:
    """`saved` is an earlier `record`, if any. `sequence` is the highest of any manifest that has
    been heard under these keys. One thread at a time."""

    def __init__(self, machine: Machine, saved: bytes | None, first_start: bool) -> None:
        self.link_delay_s: float = LONGEST_LINK_DELAY_S
        self._machine = machine
        self._readings: dict[str, Bounds] = {}  # Each source's last, since the machine started.
        self._reached: dict[str, Bounds] = {}  # The latest that each has ever given.
        self._kept = first_start and machine.is_virtual()
        self._wall_at_boot: Sequence[float] | None = None  # A range. It moves if the clock is set.
        self._signers, self.sequence, self._stamp = "", -1, _NO_STAMP
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=8)  # Stamps, and their uptimes.
        with suppress(ValueError, KeyError, TypeError, RecursionError):  # Damaged is as lost.
            self._restore(json.loads(saved or b""))

    def read(self) -> Time:
        wall_s, uptime_s = self._look_at_system()
        readings = {
            source: bounds.at(uptime_s, self.link_delay_s * (source == BROADCAST))
            for source, bounds in self._readings.items()
        }
        pairs = {(a, b): readings[a].meets(readings[b]) for a, b in combinations(readings, 2)}
        if agreed := {name: readings[name] for pair in pairs if pairs[pair] for name in pair}:
            self._reached = agreed | {n: b for n, b in self._reached.items() if n == BROADCAST}
        earliest_s = max([0.0, *(b.at(uptime_s).earliest_s for b in self._reached.values())])
        ends = [
            (max(bounds.latest_s, earliest_s), source)
            for source, bounds in readings.items()
            if bounds.latest_s + SLACK_S >= earliest_s
        ]
        if ends:
            latest_s, source = min(ends)
            return Time(int(earliest_s), int(latest_s), source, "", not all(pairs.values()))
        doubt = "nothing has kept or set it since the machine was last on"
        if readings:
            behind_s = earliest_s - max(bounds.latest_s for bounds in readings.values())
            doubt = f"it is {span(int(behind_s))} behind a time that has already been seen"
        guess_s = int(max(wall_s, earliest_s))
        return Time(guess_s, guess_s, "", doubt, bool(readings))

    def take_fix(self, time_s: float) -> None:
        self._take(GNSS, Bounds(time_s, time_s + _FIX_AGE_S, self._machine.uptime_s()))

    def take_stamp(self, stamp: Stamp) -> None:
        """Any stamp shows that its time has come. Only two that arrive as far apart as they were
        signed show that the link is live, and not a recording or a backlog."""
        if stamp <= self._stamp or stamp.time_s >= _END_S:
            return
        if stamp.time_s < self._stamp.time_s - SLACK_S:  # The operator's clock was put back.
            self._forget_broadcast()
        self._stamp, uptime_s = stamp, self._machine.uptime_s()
        bounds = Bounds(stamp.time_s, stamp.time_s, uptime_s)
        self._reach(BROADCAST, bounds)
        gaps = ((stamp.time_s - time_s, uptime_s - then_s) for time_s, then_s in self._arrivals)
        if any(
            _PACE_GAPS_S[0] <= signed_s <= _PACE_GAPS_S[1]
            and abs(heard_s - signed_s) <= _PACE_TOLERANCE * signed_s
            for signed_s, heard_s in gaps
        ):
            self._hear(bounds)
        self._arrivals.append((stamp.time_s, uptime_s))

    def take_manifest(self, manifest: Manifest, signed_within_s: float | None = None) -> None:
        """`signed_within_s` is for a renewal whose sequence number is its time of signing: that was
        no longer ago than this and the link's delay."""
        if manifest.sequence <= self.sequence:
            return
        self.sequence, (_, uptime_s) = manifest.sequence, self._look_at_system()
        issued_s, expires_s = times.seconds(manifest.issued), times.seconds(manifest.expires)
        if manifest.sequence > self._stamp.sequence and expires_s < self._stamp.time_s:
            self._forget_broadcast()  # The operator's clock was put back.
        for source in self._readings.keys() - {BROADCAST}:
            if issued_s <= self._readings[source].at(uptime_s).earliest_s < expires_s:
                self._reached[source] = self._readings[source]
        if signed_within_s is not None:
            signed_s = manifest.sequence / 1000
            self._stamp = max(self._stamp, Stamp(manifest.sequence, signed_s))
            self._hear(Bounds(signed_s, signed_s + signed_within_s, uptime_s))

    def trust(self, keys: Sequence[bytes], held_sequence: int = -1) -> None:
        """What was signed under other keys counts no more: a thief may have signed any time."""
        if (signers := b"".join(sorted(keys)).hex()) != self._signers:
            self._signers, self.sequence = signers, -1
            self._forget_broadcast()
        self.sequence = max(self.sequence, held_sequence)

    def record(self) -> bytes:
        """What to keep for the next start."""
        _, uptime_s = self._look_at_system()
        state = {
            "uptime_s": uptime_s,
            "kept": self._kept,
            "wall_at_boot": self._wall_at_boot,
            "readings": self._readings,
            "reached": {name: b.at(uptime_s).earliest_s for name, b in self._reached.items()},
            "signers": self._signers,
            "sequence": self.sequence,
            "stamp": self._stamp,
        }
        saved = {"boot_id": self._machine.boot_id(), "state": state, "crc": _crc(state)}
        return json.dumps(saved).encode()

    def _restore(self, saved: Any) -> None:
        uptime_s = self._machine.uptime_s()
        same_boot = saved["boot_id"] == self._machine.boot_id() != ""
        if "boot_s" in saved:  # As release 1.1.0 wrote it.
            time_s = float(saved["boot_s"]) + uptime_s if same_boot else float(saved["time_s"])
            if 0 <= time_s < _END_S:
                # It let any manifest vouch for a clock, so its word counts only as a first start.
                self._kept = same_boot and not saved["unkept"] and self._machine.is_virtual()
                self._reached[SYSTEM] = Bounds(time_s, time_s, uptime_s)
        elif saved["crc"] == _crc(state := saved["state"]):
            if same_boot := same_boot and state["uptime_s"] <= uptime_s:
                self._kept, self._wall_at_boot = state["kept"], state["wall_at_boot"]
                self._readings = {name: Bounds(*b) for name, b in state["readings"].items()}
            then_s = state["uptime_s"] if same_boot else uptime_s
            self._reached = {name: Bounds(s, s, then_s) for name, s in state["reached"].items()}
            self._signers, self.sequence = state["signers"], state["sequence"]
            self._stamp = Stamp(*state["stamp"])

    def _look_at_system(self) -> tuple[float, float]:
        """Its time, and the uptime. A time restored from disk is in place before any service
        starts, so a step that the gateway sees is someone setting the clock."""
        machine = self._machine
        before_s, wall_s, uptime_s = machine.uptime_s(), machine.wall_s(), machine.uptime_s()
        old, new = self._wall_at_boot, (wall_s - uptime_s, wall_s - before_s)
        self._wall_at_boot, self._kept = new, self._kept or machine.keeps_time()
        if self._kept:
            self._take(SYSTEM, Bounds(wall_s, wall_s, uptime_s))
        elif old and max(old[0], new[0]) - min(old[1], new[1]) > _STEP_S:
            self._take(SYSTEM, Bounds(wall_s, wall_s + _BY_HAND_S, uptime_s))
        return wall_s, uptime_s

    def _hear(self, bounds: Bounds) -> None:
        """The reading that came with the least delay is the best."""
        if _is_later(bounds, self._readings.get(BROADCAST)):
            self._take(BROADCAST, bounds)

    def _take(self, source: str, bounds: Bounds) -> None:
        self._readings[source] = bounds
        self._reach(source, bounds)

    def _reach(self, source: str, bounds: Bounds) -> None:
        if _is_later(bounds, self._reached.get(source)):
            self._reached[source] = bounds

    def _forget_broadcast(self) -> None:
        self._readings.pop(BROADCAST, None)
        self._reached.pop(BROADCAST, None)
        self._stamp = _NO_STAMP
        self._arrivals.clear()


def span(seconds: int) -> str:
    minutes, hours, days = seconds // 60, seconds // 3600, seconds // 86400
    if hours:
        return f"{days} d {hours % 24} h" if days else f"{hours} h {minutes % 60} min"
    return f"{minutes} min" if minutes else f"{seconds} s"


def _is_later(new: Bounds, old: Bounds | None) -> bool:
    return old is None or new.earliest_s >= old.at(new.uptime_s).earliest_s


def _crc(state: object) -> int:
    return zlib.crc32(json.dumps(state).encode())
