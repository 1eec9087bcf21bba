"""The operator's payload file, which may be replaced at any moment, by anything."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ..errors import InputError
from ..files import StrPath, read_file
from ..payload.manifest import MANIFEST_BYTES, Manifest, split
from .following import file_stamp

_COPYING = timedelta(minutes=1)


@dataclass(frozen=True)
class Edition:
    """A sound payload."""

    payload: bytes = field(repr=False)
    manifest: Manifest

    @classmethod
    def of(cls, payload: bytes) -> "Edition":
        return cls(payload, split(payload)[0])

    @property
    def life(self) -> timedelta:
        return self.manifest.expires - self.manifest.issued

    def is_fresh(self, now: datetime) -> bool:
        """It is valid, with more than a quarter of its life left."""
        return self.manifest.issued <= now and self.manifest.expires - now > self.life / 4

    def closes(self, earlier: "Edition") -> bool:
        """It takes a channel off the offer, or brings the same data to an earlier end."""
        new, old = self.manifest, earlier.manifest
        same_data = self.payload[MANIFEST_BYTES:] == earlier.payload[MANIFEST_BYTES:]
        return (
            new.plan != old.plan
            or not set(old.channels) <= set(new.channels)
            or (same_data and new.expires < old.expires)
        )


class PayloadFile:
    """`latest` is the last sound payload that it held. `fault` says why it holds none now."""

    def __init__(self, path: StrPath) -> None:
        self.path, self.fault = path, ""
        self._stamp = file_stamp(path)
        self.latest = self._read()
        self._earlier: Edition | None = None  # What stands until a post-dated `latest` is due.
        self._spoilt: datetime | None = None

    def _read(self) -> Edition:
        payload = read_file(self.path)
        try:
            return Edition.of(payload)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def look(self, now: datetime) -> None:
        # A failed read is tried again, since a disk can come back with the file unchanged.
        if (stamp := file_stamp(self.path)) == self._stamp and not self.fault:
            return
        self._stamp = stamp
        try:
            edition = self._read()
        except InputError as error:
            self.fault, self._spoilt = str(error), self._spoilt or now
            return
        if edition != self.latest:
            # Damage that outlasted a copy was an update, and what it superseded stays so.
            missed = self._spoilt and abs(now - self._spoilt) > _COPYING
            self._earlier = self.due(now) if now < edition.manifest.issued and not missed else None
            self.latest = edition
        self.fault, self._spoilt = "", None

    def due(self, now: datetime) -> Edition | None:
        """The data that holds now. A post-dated payload may lack a station that is still on air."""
        if self.latest.manifest.issued <= now:
            self._earlier = None  # For good, or a clock that went back would revive it.
        editions = (self.latest, self._earlier)
        return next((each for each in editions if each and each.manifest.issued <= now), None)
