"""Channel plans: which channels exist, and at what frequencies."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from tvwscast_bindings import lib

from ..errors import InputError

ANY_PLAN = range(2, 70)


@dataclass(frozen=True)
class Plan:
    name: str
    code: int
    channels: range
    offered: range
    width_mhz: int
    bands: tuple[tuple[int, int], ...]  # Each band's first channel and its lower edge in MHz.

    def mhz(self, channel: int) -> tuple[int, int]:
        """A channel's lower and upper edges."""
        first, edge = max(band for band in self.bands if band[0] <= channel)
        low = edge + self.width_mhz * (channel - first)
        return low, low + self.width_mhz

    def channels_at(self, low_mhz: float, high_mhz: float) -> tuple[int, ...]:
        """The channels that a band overlaps. To touch an edge is not to overlap."""
        edges = ((channel, *self.mhz(channel)) for channel in self.channels)
        return tuple(n for n, low, high in edges if low < high_mhz and low_mhz < high)

    def neighbours(self, channel: int) -> list[int]:
        """The channels next to this one in frequency."""
        return [
            other
            for other in (channel - 1, channel + 1)
            if other in self.channels and set(self.mhz(other)) & set(self.mhz(channel))
        ]

    def check(self, channels: Iterable[int], where: str) -> None:
        for channel in channels:
            if channel not in self.channels:
                raise InputError(
                    f"{where}: channel {channel} is not in the {self.name} plan "
                    f"({show_channels(self.channels)})"
                )

    def check_numbering(self, name: str | None, where: str) -> None:
        """`name` is the plan that a region's channels were worked out for, if any."""
        if name not in (None, self.name):
            raise InputError(
                f"{where}: its frequency was read as a channel of the {name} plan; "
                f"read it with ReadOptions(plan={self.name!r})"
            )


_US_BANDS = ((2, 54), (5, 76), (7, 174), (14, 470))
PLANS = {
    "us": Plan("us", lib.TVWS_PLAN_US, ANY_PLAN, range(2, 36), 6, _US_BANDS),
    "itu8": Plan("itu8", lib.TVWS_PLAN_ITU8, range(21, 70), range(21, 49), 8, ((21, 470),)),
    "au7": Plan("au7", lib.TVWS_PLAN_AU7, range(28, 52), range(28, 52), 7, ((28, 526),)),
}


def plan_named(name: str) -> Plan:
    if name not in PLANS:
        raise InputError(f"there is no channel plan {name!r}; choose from {', '.join(PLANS)}")
    return PLANS[name]


def parse_channels(text: str) -> tuple[int, ...]:
    """Numbers and ranges, such as `2-13,21`."""
    channels: set[int] = set()
    for item in re.split(r"[,;\s]+", re.sub(r"\s*[-\u2013]\s*", "-", text.strip())):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if first > last:
            raise InputError(f"{text!r} is not a channel or a list of them, such as 2-13,21")
        for end in (first, last):
            if end not in ANY_PLAN:
                raise InputError(f"channel {end} is outside {show_channels(ANY_PLAN)}")
        channels.update(range(first, last + 1))
    return tuple(sorted(channels))


def show_channels(channels: Iterable[int], empty: str = "none") -> str:
    """The reverse of `parse_channels`."""
    runs: list[list[int]] = []
    for channel in sorted(channels):
        if runs and channel == runs[-1][1] + 1:
            runs[-1][1] = channel
        else:
            runs.append([channel, channel])
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in runs) or empty


def channel_set(channels: Iterable[int]) -> bytes:
    """The nine-byte form."""
    return sum(1 << n for n in set(channels)).to_bytes(lib.TVWS_CHANNEL_BYTES, "little")
