"""Keeping a carousel turning for months: new files, renewals and warnings.

A radio takes any signed manifest that outranks its own, whatever the dates. So with a key:

- nothing is sent that is dated ahead of the clock;
- each manifest outranks all that were sent before;
- no data is signed that was issued earlier than data already sent;
- only data that is known to be the operator's latest is given more time.

Without a key, files go out as they are, and what radios would refuse is reported.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from ..errors import InputError
from ..files import StrPath
from ..model import times
from ..payload.manifest import default_sequence, is_signed, renew, sequence_to_outrank, signed_by
from .carousel import Carousel
from .clock import DOUBT_MESSAGE, WaryClock
from .editions import Edition, PayloadFile
from .schedule import Schedule
from .status import Status

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

_LOOK_EVERY = timedelta(seconds=0.25)
_CLOCK_SKEW = timedelta(minutes=5)


class Broadcaster(Iterator[bytes]):
    """Frames of whatever sound payload is in a file, or b"" while none may be sent.

    Those are for the link of `make_carousel`; `add_link` gives others, each for a thread of its
    own. With a key, the payload is renewed at half its life, until its data is `max_age` old. With
    `uptime`, a leap of the clock is doubted. `on_air` is the newest edition, which a slow link may
    not have reached, and `problems` holds what is wrong now, by name.
    """

    def __init__(
        self,
        path: StrPath,
        make_carousel: Callable[[bytes], Carousel] | None,
        key: Ed25519PrivateKey | None,
        tell: Callable[[str], None],
        clock: Callable[[], datetime] = times.now,
        *,
        uptime: Callable[[], float] | None = None,
        max_age: timedelta | None = None,
        status: StrPath | None = None,
    ) -> None:
        self._file, self._key = PayloadFile(path), key
        self._tell, self._clock, self._max_age = tell, WaryClock(clock, uptime), max_age
        self._status, self._lock = Status(status, tell), threading.Lock()
        self._links = [("the link", Schedule(make_carousel))] if make_carousel else []
        self.on_air: Edition | None = None
        self.problems: dict[str, str] = {}
        self._found: dict[str, str] = {}  # The problems of the look that is under way.
        self._source: Edition | None = None  # What is on the air, as it was in the file.
        self._source_is_foreign = False
        self._looked = now = self._clock.now()
        self._decide(now)
        self._report(now)

    @property
    def carousel(self) -> Carousel | None:
        """The first link's."""
        return self._links[0][1].carousel

    def add_link(self, make_carousel: Callable[[bytes], Carousel], name: str) -> Iterator[bytes]:
        schedule = Schedule(make_carousel)
        with self._lock:
            if self.on_air:
                schedule.offer(self.on_air, make_carousel(self.on_air.payload), self._looked)
            self._links.append((name, schedule))
        return iter(partial(self._frame, schedule), None)

    def __next__(self) -> bytes:
        return self._frame(self._links[0][1])

    def look(self) -> None:
        """Read the file now. Asking for frames does so four times a second."""
        with self._lock:
            self._look(self._clock.now())

    def close(self) -> None:
        """Leaves word in the status file."""
        with self._lock, suppress(InputError):
            self._found["stopped"] = "the broadcast has stopped"
            self._write_status(self._clock.now())

    def _frame(self, schedule: Schedule) -> bytes:
        with self._lock:
            now = self._clock.now()
            if abs(now - self._looked) >= _LOOK_EVERY:
                self._look(now)
            return schedule.frame(now)

    def _look(self, now: datetime) -> None:
        if self._looked - now > timedelta(minutes=1):
            then = times.show(self._looked)
            self._tell(f"warning: the clock went back from {then} to {times.show(now)}")
        self._looked, self._found = now, {}
        if self._clock.in_doubt:
            self._found["clock"] = DOUBT_MESSAGE
        self._file.look(now)
        try:
            self._decide(now)
        except InputError as error:
            self._refuse_file(f"{self._file.path}: {error}")
        self._report(now)

    def _report(self, now: datetime) -> None:
        self._warn_of_expiry(now)
        if self._source_is_foreign:
            self._found["other-key"] = (
                f"{self._file.path} was signed with another key, and this one now vouches for it; "
                "if the data is yours, renew the file with this key"
            )
        if slow := [name for name, schedule in self._links if schedule.is_slow(now)]:
            self._found["slow-link"] = (
                f"{' and '.join(slow)}: too slow for the changes, so they wait and go out "
                "together; change less often, or raise the bit rate"
            )
        try:
            self._write_status(now)  # Before any frame of a new sequence number.
        except InputError as error:
            self._found["status-file"] = str(error)
        self.problems = self._found
        self._status.warn(now, self.problems)

    def _write_status(self, now: datetime) -> None:
        data = self._source or self._file.latest
        self._status.write(now, self.on_air, data.manifest.issued, self._found)

    def _decide(self, now: datetime) -> None:
        if self._key and self.on_air and now < self.on_air.manifest.issued:
            self.on_air = None  # The clock has gone back.
            for _, schedule in self._links:
                schedule.stop()
        if self._file.fault:
            self._refuse_file(self._file.fault)
            return
        if not self._key:
            self._pass_on(now)
        elif due := self._file.due(now):
            self._keep_valid(due, self._key, now)
        if now < (issued := self._file.latest.manifest.issued):
            result = (
                "radios that take it have nothing free until then"
                if self.on_air == self._file.latest
                else "it is not sent until then"
            )
            self._found["post-dated"] = f"{self._file.path} is dated {times.show(issued)}; {result}"

    def _refuse_file(self, why: str, problem: str = "bad-file") -> None:
        result = "still sending the last good payload" if self.on_air else "sending nothing"
        self._found[problem] = f"{why}; {result}" + (", with no renewal" if self._key else "")

    def _pass_on(self, now: datetime) -> None:
        latest, old = self._file.latest, self.on_air
        if old and is_signed(old.payload) and not is_signed(latest.payload):
            self._refuse_file(f"{self._file.path} is not signed")
        elif not old or (latest != old and latest.manifest.issued <= now):
            self._send(latest, latest, now)
        assert self.on_air
        if not is_signed(self.on_air.payload):
            self._found["unsigned"] = "the payload is not signed, so radios will refuse it"
        elif self._status.is_outranked(self.on_air):
            self._found["outranked"] = (
                f"radios that hold sequence {self._status.highest} will refuse this payload, which "
                f"has {self.on_air.manifest.sequence}, and go on using the old data; renew it "
                f"with --sequence {self._status.highest + 1}, or give --key"
            )

    def _keep_valid(self, due: Edition, key: Ed25519PrivateKey, now: datetime) -> None:
        if (newest := self._status.newest) and self._status.is_older(due.manifest):
            self._refuse_file(
                f"{self._file.path}, of {times.show(due.manifest.issued)}, is older than the data "
                f"of {times.show(newest.issued)} that was sent",
                "older-data",
            )
            return
        limit, old = self._limit(due), self.on_air if due == self._source else None
        if old and old.manifest.expires - now > due.life / 2:
            return
        if limit <= (max(now, old.manifest.expires) if old else now):
            self._found["too-old"] = (
                f"the data in {self._file.path} dates from {times.show(due.manifest.issued)}, so "
                f"--max-age allows no renewal past {times.show(limit)}; replace it"
            )
        elif (
            self._source not in (None, due)  # At the start, radios may hold another run's renewal.
            and due.manifest.sequence > self._status.highest
            and due.manifest.expires - now > due.life / 2
            and signed_by(due.payload, key)
        ):
            self._send(due, due, now)
        else:
            # Backdated a little, for radios whose clocks are behind.
            issued = max(now - min(_CLOCK_SKEW, due.life / 10), due.manifest.issued)
            issued = issued.replace(microsecond=0)
            held = max(sequence_to_outrank(due.payload, key, now), self._status.highest)
            sequence = max(default_sequence(now), held + 1)
            life = min(due.life, limit - issued)
            renewal = renew(due.payload, key, issued=issued, valid_for=life, sequence=sequence)
            self._send(due, Edition.of(renewal), now)
            self._tell(f"renewed until {times.show(issued + life)}")

    def _limit(self, data: Edition) -> datetime:
        """When its last renewal must end. The file's own validity is never cut."""
        issued = data.manifest.issued
        if self._max_age is None or self._max_age > times.LAST - issued:
            return times.LAST
        return max(data.manifest.expires, (issued + self._max_age).replace(microsecond=0))

    def _send(self, source: Edition, edition: Edition, now: datetime) -> None:
        carousels = [schedule.make_carousel(edition.payload) for _, schedule in self._links]
        for (_, schedule), carousel in zip(self._links, carousels, strict=True):
            schedule.offer(edition, carousel, now)
        if self._source not in (None, source):
            self._tell(f"sending the new {self._file.path}, sequence {edition.manifest.sequence}")
        self._source, self.on_air = source, edition
        self._source_is_foreign = bool(
            self._key and is_signed(source.payload) and not signed_by(source.payload, self._key)
        )
        if is_signed(edition.payload):
            self._status.note_sent(edition)
            if source.manifest.issued <= now:
                self._status.note_data(source.manifest)

    def _warn_of_expiry(self, now: datetime) -> None:
        sent = self.on_air
        if sent and (expires := sent.manifest.expires) - now <= sent.life / 4:
            state = "expired" if expires <= now else "expires"
            self._found[state] = (
                f"the payload {state} at {times.show(expires)}, after which radios have nothing "
                "free" + ("" if self._key else "; renew it, replace it, or give --key")
            )


def paced(
    frames: Iterable[bytes], bit_rate: float | None, air_bits: Callable[[int], float] | None = None
) -> Iterator[bytes]:
    """Frames no faster than this, and a pause for each b"". A stall is not made up in a burst."""
    due = time.monotonic()
    for frame in frames:
        if not frame:
            time.sleep(_LOOK_EVERY.total_seconds())
            continue
        yield frame
        if bit_rate:
            bits = air_bits(len(frame)) if air_bits else 8 * len(frame)
            due = max(due + bits / bit_rate, time.monotonic() - 0.1)
            time.sleep(max(due - time.monotonic(), 0))
