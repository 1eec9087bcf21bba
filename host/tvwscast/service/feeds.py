"""Watching the sources, and reading each again only when it has changed."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, ProofError
from ..files import StrPath
from ..link.following import file_stamp
from ..model.area import Area
from ..model.regions import Region
from ..progress import Progress
from ..proof.pieces import pieces_of
from ..propagation.cache import ContourCache
from .cover import fingerprint
from .gate import Protected, Regions
from .settings import Feed

_RETRY_S = 300  # A disk can come back with its files unchanged.


def stamps(paths: Iterable[StrPath]) -> tuple[object, ...]:
    """Changes when any of the files does."""
    return tuple((path, file_stamp(path)) for path in paths)


@dataclass(frozen=True)
class Copy:
    """A source, as it was read whole."""

    regions: Regions
    sha256: str
    modified_s: float


class Watch:
    """One source. It has either a `copy` or a `fault`."""

    def __init__(self, name: str, cache_folder: Path | None) -> None:
        file = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
        self.cache_file = cache_folder and cache_folder / file
        self.copy: Copy | None = None
        self.fault = ""
        self._cache = ContourCache(self.cache_file)
        self._seen: object = None
        self._read_s = 0
        self._hashes: dict[object, str] = {}

    def look(
        self, feed: Feed, area: Area, accepted: Regions, now_s: int, progress: Progress
    ) -> None:
        before = stamps(feed.source.files())
        seen = feed.table, feed.source.plan, area, before
        if seen == self._seen and not (self.fault and abs(now_s - self._read_s) >= _RETRY_S):
            return
        self._seen, self._read_s, self.copy = seen, now_s, None
        try:
            regions = feed.source.read(area, self._cache, progress)
            files = feed.source.files()
            copy = Copy(
                _protected(feed.name, regions, accepted),
                self._sha256(files),
                min(_modified_s(path, files) for path in feed.source.paths),
            )
            if stamps(feed.source.files()) != before:
                raise InputError(f"{feed.name}: it changed while it was being read")
            self.copy, self.fault = copy, ""
        except InputError as error:
            self.fault = str(error)
        except Exception as error:  # Not even a bug in a reader may stop the other sources.
            self.fault = f"{feed.name}: cannot be read: {type(error).__name__}: {error}"

    def refuse_unprovable(self, accepted: Regions) -> bool:
        """After a failure to encode: whether a new region of this source was the cause."""
        old = {p.fingerprint for p in accepted}
        try:
            for p in self.copy.regions if self.copy else ():
                if p.fingerprint not in old:
                    pieces_of(p.region)
        except (InputError, ProofError) as error:
            self.copy, self.fault = None, str(error)
            return True
        return False

    def _sha256(self, files: Sequence[Path]) -> str:
        """Of the file; or, for several, of their hashes."""
        hashes = {}
        for path in filter(Path.is_file, files):
            if (key := stamps([path])) not in self._hashes:
                with open(path, "rb") as file:
                    self._hashes[key] = hashlib.file_digest(file, "sha256").hexdigest()
            hashes[key] = self._hashes[key]
        self._hashes = dict(hashes.items())
        joined = "".join(hashes.values())
        return joined if len(hashes) == 1 else hashlib.sha256(joined.encode()).hexdigest()


def _modified_s(path: Path, files: Sequence[Path]) -> float:
    """A folder is as new as its newest file."""
    inside = [file for file in files if file.is_relative_to(path) and file.is_file()]
    return max(map(os.path.getmtime, inside or [path]))


def _protected(source: str, regions: Sequence[Region], accepted: Regions) -> Regions:
    """What has not changed stays the same object, by which the encoder and the state know it."""
    alike = {p.fingerprint: p.region for p in accepted}
    same = {(p.fingerprint, p.name, p.row): p for p in accepted}
    found = []
    for region in regions:
        key, name, row = fingerprint(region), region.name, region.source or source
        found.append(
            same.get((key, name, row)) or Protected(source, name, row, key, alike.get(key, region))
        )
    return tuple(found)
