"""Sending the live payload on each link, from a thread of its own. A link that fails is opened
again, and stops no other."""

import threading
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import takewhile

from ..link import endpoints, kiss
from ..link.broadcaster import Broadcaster, paced
from ..link.carousel import carousel
from ..link.clock import WaryClock, uptime_s
from ..link.timeframes import with_time
from ..model import times
from .resources import Resources
from .settings import Link

_RETRY_S = 1.0
_SERIAL_BITS_A_BYTE = 10


class Links:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._broadcaster: Broadcaster | None = None
        self._faults: dict[str, str] = {}
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []

    def look(self) -> None:
        """The payload's file is sound, and may have changed. The first call starts the sending."""
        if self._broadcaster:
            self._broadcaster.look()
        elif links := self._resources.settings.links:
            # It has no key, so it sends only what the publisher has signed.
            self._broadcaster = Broadcaster(
                self._resources.settings.payload, None, None, lambda _: None
            )
            for link in links:
                make = partial(carousel, frame_bytes=link.frame_bytes, stream=link.stream)
                frames = self._broadcaster.add_link(make, link.to)
                thread = threading.Thread(target=self._send, args=(link, frames), daemon=True)
                self._threads.append(thread)
                thread.start()

    @property
    def problems(self) -> dict[str, str]:
        slow = self._broadcaster and self._broadcaster.problems.get("slow-link")
        return self._faults | ({"slow-link": slow} if slow else {})

    def close(self) -> None:
        self._stopped.set()
        for thread in self._threads:
            thread.join(_RETRY_S)  # One may be waiting for a pipe that nobody reads.

    def _send(self, link: Link, frames: Iterator[bytes]) -> None:
        name = f"link {link.to}"
        while not self._stopped.is_set():
            try:
                endpoints.send(link.to, self._paced(link, frames, name), link.baud, link.call_sign)
            except Exception as error:  # A thread that died would leave the status looking well.
                self._faults[name] = f"{error}; trying again"
            self._stopped.wait(_RETRY_S)

    def _paced(self, link: Link, frames: Iterator[bytes], name: str) -> Iterator[bytes]:
        """Until the service stops, or changes its key."""
        key, clock = self._resources.key, WaryClock(times.now, uptime_s)
        assert key

        def on_air() -> tuple[int, datetime] | None:
            now, edition = clock.now(), self._broadcaster and self._broadcaster.on_air
            return (edition.manifest.sequence, now) if edition and not clock.in_doubt else None

        wanted = takewhile(
            lambda _: key is self._resources.key and not self._stopped.is_set(), frames
        )
        stamped = with_time(wanted, key, on_air, link.frame_bytes, link.stream)
        kind = endpoints.kind_of(link.to)
        # A time frame must not wait in a buffer, so every link is paced.
        rate = link.bit_rate or endpoints.BIT_RATES.get(kind, 8 * link.baud / _SERIAL_BITS_A_BYTE)
        for frame in paced(stamped, rate, kiss.air_bits if kind == "kiss" else None):
            yield frame
            self._faults.pop(name, None)
