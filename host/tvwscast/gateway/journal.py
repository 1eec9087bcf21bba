"""The radios seen, those turned away, and the log of registrations and notices. All are bounded."""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..model import times
from .messages import encode
from .paws import Visit
from .state import LOG

MAX_RADIOS = 200
MAX_LOG_BYTES = 1 << 20
_MAX_NAME = 64
_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Radio(NamedTuple):
    serial: str
    model: str
    place: tuple[float, float] | None
    outcome: str
    seen_s: float  # As an uptime, since the clock may be in doubt.
    refusal: str
    excess: str  # Of its last notice of use.


class Journal:
    """The log has a JSON object on each line. A full one replaces the one before it.

    `locked_out` has each address whose last call had a wrong token, and the uptime of that call.
    """

    def __init__(self, folder: Path, tell: Callable[[str], None]) -> None:
        self._path, self._tell = folder / LOG, tell
        self._radios: dict[tuple[str, str], Radio] = {}
        self.locked_out: dict[str, float] = {}
        self.error = ""

    def radios(self) -> list[Radio]:
        """The latest first."""
        return list(reversed(self._radios.values()))

    def note_wrong_token(self, client: str, uptime_s: float) -> None:
        _put_last(self.locked_out, client, uptime_s)

    def note(self, visit: Visit, now: datetime, client: str, uptime_s: float = 0.0) -> None:
        self.locked_out.pop(client, None)
        if visit.device is not None:
            serial, *model = (
                str(visit.device.get(name) or "")[:_MAX_NAME]
                for name in ("serialNumber", "manufacturerId", "modelId", "fccId")
            )
            name = serial, " ".join(filter(None, model))
            place = (visit.place.lat, visit.place.lon) if visit.place else None
            if (excess := visit.excess) is None:
                excess = self._radios[name].excess if name in self._radios else ""
            radio = Radio(*name, place, visit.outcome, uptime_s, visit.refusal, excess)
            _put_last(self._radios, name, radio)
        if visit.record is not None:
            entry = {"time": times.show(now), "client": client, "method": visit.method}
            self._append(encode(entry | {"params": visit.record}) + b"\n")

    def _append(self, line: bytes) -> None:
        try:
            with suppress(FileNotFoundError):
                if self._path.stat().st_size + len(line) > MAX_LOG_BYTES:
                    self._path.replace(self._path.with_suffix(".log.1"))
            with open(self._path, "ab", opener=_private) as log:
                log.write(line)
            self.error = ""
        except OSError as error:
            problem = f"{self._path}: cannot be written: {error.strerror}"
            if problem != self.error:
                self._tell(f"warning: {problem}")
            self.error = problem


def _put_last(latest: dict[_Key, _Value], key: _Key, value: _Value) -> None:
    latest.pop(key, None)
    latest[key] = value
    if len(latest) > MAX_RADIOS:
        del latest[next(iter(latest))]


def _private(path: str, flags: int) -> int:
    """The log has owners' names and addresses."""
    return os.open(path, flags, 0o600)
