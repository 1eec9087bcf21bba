"""The settings, with the key and the area that they name, as they are now.

A running service outlives a bad edit: it keeps the last good ones, and reports a problem.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import InputError
from ..files import StrPath
from ..model.area import Area
from ..payload.keys import load_private_key
from .feeds import stamps
from .settings import Settings, load

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

_READ_AT_START = ("links", "payload", "state")


class Resources:
    """`area` is None while it cannot be read, and `key` is None unless the service `signs`."""

    def __init__(self, path: StrPath, signs: bool = True) -> None:
        self._path, self._signs = path, signs
        self.settings: Settings = load(path)
        self.key: Ed25519PrivateKey | None = None
        self.area: Area | None = None
        self._seen: dict[str, object] = {}
        self._key_fault = ""
        self._load_key()

    def stamps(self) -> tuple[object, ...]:
        """Changes when any file does that a round reads."""
        settings = self.settings
        files = (file for feed in settings.feeds for file in feed.source.files())
        return stamps([self._path, settings.area, settings.key or "", settings.payload, *files])

    def refresh(self) -> dict[str, str]:
        """Returns the problems."""
        problems = {}
        steps = {"settings": self._load_settings, "key": self._load_key, "area": self._load_area}
        for name, step in steps.items():
            try:
                step()
            except InputError as error:
                problems[name] = str(error)
        return problems

    def _load_settings(self) -> None:
        try:
            new = load(self._path)
        except InputError as error:
            raise InputError(f"{error}; the last good settings stand") from None
        fixed = {name: getattr(self.settings, name) for name in _READ_AT_START}
        self.settings = replace(new, **fixed)
        if changed := [name for name, value in fixed.items() if getattr(new, name) != value]:
            raise InputError(f"{self._path}: restart the service to change {', '.join(changed)}")

    def _load_key(self) -> None:
        name, passphrase_file = self.settings.key, self.settings.passphrase_file
        if not self._signs:
            return
        if not name:
            raise InputError(f"{self._path}: `key` is missing; `tvwscast keygen` makes one")
        if (seen := stamps([name])) == self._seen.get("key"):
            return
        # The same attempt is not made twice, since a few wrong PINs lock a token.
        if (attempt := (seen, stamps([passphrase_file or ""]))) != self._seen.get("attempt"):
            self._seen["attempt"] = attempt
            try:
                self.key, self._seen["key"] = load_private_key(name, passphrase_file), seen
                del self._seen["attempt"]
                return
            except InputError as error:
                self._key_fault = (
                    f"{error}; the earlier key still signs" if self.key else str(error)
                )
        raise InputError(self._key_fault)

    def _load_area(self) -> None:
        seen = stamps([self.settings.area]), self.settings.area_margin_km
        if seen != self._seen.get("area"):
            self.area = self._seen["area"] = None
            self.area, self._seen["area"] = self.settings.read_area(), seen
