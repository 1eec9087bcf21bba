"""Watching the sources, and reading each again only when it has changed."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..errors import InputError, ProofError
from ..files import StrPath, make_folder
from ..link.following import file_stamp
from ..model import times
from ..model.area import Area
from ..model.regions import Region
from ..progress import Progress
from ..proof.pieces import pieces_of
from ..propagation.cache import ContourCache
from .cover import fingerprint
from .gate import Accepted, Decision, Listing
from .listed import Protected, Regions
from .settings import Feed
from .state import State

_RETRY_S = 300  # A disk can come back with its files unchanged.


def stamps(paths: Iterable[StrPath]) -> tuple[object, ...]:
    """Changes when any of the files does."""
    return tuple((path, file_stamp(path)) for path in paths)


@dataclass(frozen=True)
class _Copy:
    """A source, as it was read whole."""

    regions: Regions
    sha256: str
    modified_s: float


class _Watch:
    """One source. It has either a `copy` or a `fault`."""

    def __init__(self, name: str, cache_folder: Path | None) -> None:
        file = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
        self.cache_file = cache_folder and cache_folder / file
        self.copy: _Copy | None = None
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
            copy = _Copy(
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
        hashes: dict[object, str] = {}
        for path in filter(Path.is_file, files):
            if (key := stamps([path])) not in self._hashes:
                with open(path, "rb") as file:
                    self._hashes[key] = hashlib.file_digest(file, "sha256").hexdigest()
            hashes[key] = self._hashes[key]
        self._hashes = hashes
        joined = "".join(hashes.values())
        return joined if len(hashes) == 1 else hashlib.sha256(joined.encode()).hexdigest()


class Sources:
    """All of them. Contours that have been modelled are kept in `cache_folder`, if there is one."""

    def __init__(self, cache_folder: Path | None) -> None:
        self._folder = cache_folder
        self._feeds: Sequence[Feed] = ()
        self._watches: dict[str, _Watch] = {}

    def look(
        self, feeds: Sequence[Feed], area: Area, accepted: Accepted, now_s: int, progress: Progress
    ) -> None:
        self._feeds, before = feeds, self._watches
        self._watches = {f.name: before.get(f.name) or _Watch(f.name, self._folder) for f in feeds}
        if self._folder and self._watches.keys() != before.keys():
            in_use = {watch.cache_file for watch in self._watches.values()}
            with suppress(InputError, OSError):
                make_folder(self._folder)
                for path in set(self._folder.iterdir()) - in_use:
                    path.unlink()
        for feed in feeds:
            listed = accepted.listed.get(feed.name, ())
            self._watches[feed.name].look(feed, area, listed, now_s, progress)

    def refuse_unprovable(self, accepted: Accepted) -> bool:
        """After a failure to encode: whether a source was the cause. It is then a bad source."""
        watches = self._watches.items()
        return any(w.refuse_unprovable(accepted.listed.get(name, ())) for name, w in watches)

    def listings(self) -> dict[str, Listing]:
        return {
            feed.name: Listing(
                copy.regions if (copy := self._watches[feed.name].copy) else None,
                feed.max_withdrawn_percent_a_day,
                feed.cancel_zones_at_once,
            )
            for feed in self._feeds
        }

    def copies(
        self, old: State, decision: Decision, now: datetime
    ) -> dict[str, tuple[str, float, float]]:
        """For the next state. A file that is dated ahead is aged from when it was first seen."""
        copies = {n: copy for n, copy in old.copies.items() if n in decision.accepted.listed}
        for name, watch in self._watches.items():
            if (copy := watch.copy) and not decision.held.plan:
                _, modified_s, dated_s = copies.get(name, ("", None, 0.0))
                if modified_s != copy.modified_s:
                    dated_s = min(copy.modified_s, now.timestamp())
                copies[name] = copy.sha256, copy.modified_s, dated_s
        return copies

    def allow_renewal(
        self, new: State, decision: Decision, now: datetime, problems: dict[str, str]
    ) -> bool:
        """False if one has never been read, or is too old. Adds their faults to `problems`."""
        fresh = not decision.unread
        stop = "renewals have stopped" if new.payload else "nothing is published"
        for feed in self._feeds:
            name, fault = feed.name, self._watches[feed.name].fault
            if name in decision.unread:
                problems[f"unread {name}"] = f"a source has never been read, so {stop}: {fault}"
            elif fault:
                problems[f"bad-source {name}"] = f"a source falls back to its last copy: {fault}"
            if feed.max_age and name in new.copies:
                dated = times.from_seconds(int(new.copies[name][2]))
                if now - dated > feed.max_age:
                    fresh = False
                    problems[f"too-old {name}"] = (
                        f"{name} dates from {times.show(dated)}, past its max_age, so {stop}"
                    )
        return fresh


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
