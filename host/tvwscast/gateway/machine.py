"""What the operating system says about time."""

import ctypes
import sys
import time
from contextlib import suppress
from pathlib import Path

from ..link import clock

_AGREES_WITHIN_S = 60
_TIME_ERROR = 5  # From adjtimex: the clock is not synchronized.


class Machine:
    hardware_clock = Path("/sys/class/rtc/rtc0/since_epoch")
    processors = Path("/proc/cpuinfo")

    def wall_s(self) -> float:
        return time.time()

    def uptime_s(self) -> float:
        return clock.uptime_s()

    def boot_id(self) -> str:
        with suppress(OSError):
            return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return ""

    def keeps_time(self) -> bool:
        """A hardware clock agrees with the system's, or a time service has set that since the
        machine started. One with no battery does not agree with a time restored from disk."""
        if sys.platform == "darwin":  # Every Mac has a battery, and no way to ask about it.
            return True
        with suppress(OSError, ValueError):
            if abs(int(self.hardware_clock.read_text()) - self.wall_s()) <= _AGREES_WITHIN_S:
                return True
        adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
        # With a struct of zeros, the call only reads.
        return adjtimex is not None and 0 <= adjtimex((ctypes.c_int64 * 64)()) < _TIME_ERROR

    def is_virtual(self) -> bool:
        """Its host sets its clock at each boot, as a hardware clock would, but out of sight."""
        with suppress(OSError):
            return "hypervisor" in self.processors.read_text().split()
        return False
