"""The host's clock, checked against one that nobody can set."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta

_LEAP = timedelta(minutes=1)
_DOUBT_S = 300.0
DOUBT_MESSAGE = "the clock leapt ahead; it is believed if that lasts 5 minutes"


def uptime_s() -> float:
    """Counts the time spent asleep too, where the system can."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class WaryClock:
    """Believes a leap ahead only once it has lasted five minutes, and counts on from the old time
    meanwhile. A manifest that is signed for tomorrow cannot be taken back."""

    def __init__(self, wall: Callable[[], datetime], uptime: Callable[[], float] | None) -> None:
        self._wall, self._uptime = wall, uptime
        self._believed = (wall(), uptime() if uptime else 0.0)
        self.in_doubt = False
        self._doubted_s = 0.0

    def now(self) -> datetime:
        wall = self._wall()
        if not self._uptime:
            return wall
        (then, then_s), now_s = self._believed, self._uptime()
        counted = then + timedelta(seconds=now_s - then_s)
        if not self.in_doubt:
            self._doubted_s = now_s
        self.in_doubt = wall - counted > _LEAP and now_s - self._doubted_s < _DOUBT_S
        if self.in_doubt:
            return counted
        self._believed = (wall, now_s)
        return wall
