"""The listening side: frames and fixes in, and a `View` of one payload at one moment out."""

import threading
from collections.abc import Callable, Sequence

from tvwscast_bindings import Info, Progress, lib, status_name

from ..files import StrPath
from ..link.reception import DEFAULT_FLASH_BYTES, split_at_frames
from ..link.timeframes import StampReader
from ..model import times
from ..model.plans import Plan
from ..payload.manifest import manifest_of
from .clock import LONGEST_LINK_DELAY_S, Clock
from .holding import Holding
from .machine import Machine
from .messages import Json
from .renewals import RenewalWatch
from .site import View
from .state import CLOCK, StateFolder

HEARD_WITHIN_S = 60
_SAVE_FLASH_EVERY_S = 15  # While it changes. A kill loses no more of an update than this.
_SAVE_CLOCK_EVERY_S = 300
_REFUSAL_SHOWN_S = 600


class Station:
    """One thread feeds it, and any may look. With a `plan`, payloads of others offer nothing.
    `link_delay_s` is the longest that a frame spends on its way."""

    def __init__(
        self,
        folder: StrPath,
        keys: Sequence[bytes],
        tell: Callable[[str], None],
        *,
        stream: int = 0,
        plan: Plan | None = None,
        machine: Machine | None = None,
        spare_key: bytes | None = None,
        link_delay_s: float | None = None,
        flash_bytes: int = DEFAULT_FLASH_BYTES,
    ) -> None:
        self.machine, self._tell, self._plan = machine or Machine(), tell, plan
        self._link_delay_s = link_delay_s
        self._state = StateFolder(folder, tell)
        self.folder = self._state.path
        try:
            self._holding = Holding(self._state, keys, spare_key, stream, flash_bytes, tell)
        except BaseException:
            self._state.close()
            raise
        self._lock = threading.Lock()  # Over the payload and the clock.
        self._clock = Clock(self.machine, self._state.read(CLOCK), self._state.is_new)
        self._stamps, self._renewals = StampReader(stream), RenewalWatch()
        self._at_start = self._progress = self._holding.receiver.progress
        self._unfinished, self._most_missing = b"", 0
        self._started_s = self.machine.uptime_s()
        self._flash_saved_s = self._refused_s = self._fixed_s = self._started_s
        self._heard_s: float | None = None
        self._refused = ""
        status, held = Info.parse(self._holding.newest_manifest)
        self._clock.trust(self._holding.keys, held.sequence if status == lib.TVWS_OK else -1)
        self._put_in_force()

    def view(self) -> View:
        with self._lock:
            payload, time = self._payload, self._clock.read()
        if payload is None:
            status = "no-payload"
        elif time.doubt:
            status = "no-clock"
        elif self._plan and self._plan != payload.manifest.plan:
            status = "wrong-plan"
        elif time.latest_s >= times.seconds(payload.manifest.expires):
            status = "expired"
        elif time.earliest_s < times.seconds(payload.manifest.issued):
            status = "not-yet-valid"
        else:
            status = "ok"
        return View(payload, times.from_seconds(time.earliest_s), status, time)

    def reception(self) -> Json:
        progress, heard_s, now_s = self._progress, self._heard_s, self.machine.uptime_s()
        silent_s = None if heard_s is None else int(now_s - heard_s)
        refused = self._refused if now_s - self._refused_s < _REFUSAL_SHOWN_S else ""
        return {
            "heard": silent_s is not None and silent_s < HEARD_WITHIN_S,
            "silent_s": silent_s,
            "listening_s": int(now_s - self._started_s),
            "frames": progress.frames - self._at_start.frames,
            "bad_frames": progress.bad_frames,
            "missing": progress.missing,
            "needed": self._most_missing,
            "current": progress.current and heard_s is not None,
            "superseded": progress.superseded,
            "key_retired": self._holding.key_retired,
            "refused": "stale" if self._is_outdated else refused or None,
        }

    def save_error(self) -> str:
        return "; ".join(self._state.unsaved.copy().values())

    def no_fix_s(self) -> int:
        """Since the last fix, or the start."""
        return int(self.machine.uptime_s() - self._fixed_s)

    def take_fix(self, time_s: float) -> None:
        """From any thread."""
        with self._lock:
            self._clock.take_fix(time_s)
            self._fixed_s = self.machine.uptime_s()

    def feed(self, chunk: bytes) -> None:
        """Call it often, with b"" if nothing has come."""
        now_s = self.machine.uptime_s()
        for run in split_at_frames(chunk):
            self._receive(run, now_s)
            frame = self._unfinished + run
            self._unfinished = frame[: lib.TVWS_MAX_FRAME_BYTES] if frame[-1] else b""
            if not frame[-1]:
                self._look_for_time(frame, now_s)
        if now_s - self._flash_saved_s > _SAVE_FLASH_EVERY_S:
            self._flash_saved_s = now_s
            self._holding.save_again()
        if now_s - self._clock_saved_s > _SAVE_CLOCK_EVERY_S:
            self._save_clock()

    def close(self) -> None:
        self._holding.save_again()
        self._save_clock()
        self._state.close()

    def _receive(self, run: bytes, now_s: float) -> None:
        status, before = self._holding.receiver.feed(run), self._progress
        after = self._holding.receiver.progress
        self._most_missing = max(self._most_missing, after.missing) if after.missing else 0
        if after.frames != before.frames:
            self._heard_s = now_s
        if _has_changed(before, after):
            self._holding.take_change()
            self._refused, self._progress = "", after
            self._put_in_force()
            if after.current and self._payload:
                manifest = self._payload.manifest
                until = times.show(manifest.expires)
                self._tell(f"payload {manifest.sequence} is in force, until {until}")
        self._progress = after
        if status:
            if (reason := status_name(status)) != self._refused:
                self._tell(f"warning: refused a payload on the air: {reason}")
            self._refused, self._refused_s = reason, now_s

    def _look_for_time(self, frame: bytes, now_s: float) -> None:
        self._renewals.hear(frame, now_s)
        if stamp := self._stamps.read(frame, self._holding.keys):
            with self._lock:
                was_in_doubt = self._clock.read().doubt
                self._clock.take_stamp(stamp)
                is_known = not self._clock.read().doubt
            if was_in_doubt and is_known:
                self._tell("the broadcast has given the time")
                self._save_clock()

    def _put_in_force(self) -> None:
        holding, clock = self._holding, self._clock
        status, info = Info.parse(holding.newest_manifest)
        with self._lock:
            clock.trust(holding.keys)
            # A receiver that has lost its flash takes what it once knew to be superseded.
            self._is_outdated = status == lib.TVWS_OK and info.sequence < clock.sequence
            self._payload = None if self._is_outdated else holding.payload
            if self._link_delay_s is not None:
                clock.link_delay_s = self._link_delay_s
            elif status == lib.TVWS_OK:
                # Renewals come at half the validity, so a quarter costs a sound link nothing.
                life_s = info.not_after_s - info.not_before_s
                clock.link_delay_s = min(life_s / 4, LONGEST_LINK_DELAY_S)
            if status == lib.TVWS_OK:
                now_s = self.machine.uptime_s()
                within_s = self._renewals.follow(holding.newest_manifest, now_s, clock.link_delay_s)
                clock.take_manifest(manifest_of(info), within_s)
        self._save_clock()

    def _save_clock(self) -> None:
        self._clock_saved_s = self.machine.uptime_s()
        with self._lock:
            record = self._clock.record()
        self._state.write(CLOCK, record)


def _has_changed(before: Progress, after: Progress) -> bool:
    return (before.changes, before.current) != (after.changes, after.current)
