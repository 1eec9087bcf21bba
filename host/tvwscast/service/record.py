"""Every payload that was signed, renewals too, each with a line in a log.

The record is a row of folders, each with its payloads and its `log.jsonl`. To stay within its
bound, it drops the oldest folder whole, so no line outlives its payload.
"""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import make_folder, read_file, write_file
from ..model import times

_FOLDERS = 10
_BLOCK_BYTES = 4096  # A disk gives each file whole blocks.
_ENTRY_BYTES = 128  # And its name takes room in its folder.
_LOG = "log.jsonl"


class Record:
    def __init__(self, state_folder: Path) -> None:
        self.folder = state_folder / "record"
        self._sizes: dict[Path, int] = {}  # Of each folder, the oldest first.
        self._last: object = None

    def _folders(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]" * 8 + "/"))

    def _lines(self, folders: list[Path]) -> Iterator[tuple[Path, dict[str, Any]]]:
        """The newest first, each with its payload. A line that a kill cut short is passed over."""
        for folder in reversed(folders):
            text = read_file(folder / _LOG) if (folder / _LOG).exists() else b""
            for line in reversed(text.splitlines()):
                try:
                    facts = json.loads(line)
                    yield folder / facts["file"], facts
                except (ValueError, KeyError, TypeError):
                    continue

    def latest(self) -> Path | None:
        return next((path for path, _ in self._lines(self._folders())), None)

    def told_at(self, time: datetime) -> Path:
        """The payload that was the latest at this time."""
        oldest = None
        for path, facts in self._lines(self._folders()):
            if (oldest := facts["time"]) <= times.show(time):
                return path
        raise InputError(
            f"{self.folder}: the record " + (f"starts at {oldest}" if oldest else "is empty")
        )

    def add(self, payload: bytes, line: Mapping[str, Any], bound_mb: float) -> None:
        """Does nothing if it is the latest already, so a restart can finish what a kill began."""
        if not line or line["sequence"] == self._last:
            return
        name = f"{line['time'].replace('-', '').replace(':', '')}-{line['sequence']}.tvws"
        try:
            if not self._sizes:
                self._sizes = {folder: _size(folder) for folder in self._folders()}
                if (latest := self.latest()) and latest.name == name:
                    self._last = line["sequence"]
                    return
            self._append(name, payload, json.dumps({**line, "file": name}), int(1e6 * bound_mb))
        except OSError as error:
            self._sizes = {}
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from None
        except InputError:
            self._sizes = {}
            raise
        self._last = line["sequence"]

    def _append(self, name: str, payload: bytes, line: str, bound: int) -> None:
        size, folder = _blocks(len(payload)) + len(line) + 1, next(reversed(self._sizes), None)
        if not folder or self._sizes[folder] + size > bound / _FOLDERS:
            folder = self.folder / f"{int(folder.name) + 1 if folder else 1:08}"
            self._sizes[folder] = 2 * _BLOCK_BYTES  # Itself, and the log's last block.
        self._sizes[folder] += size
        while sum(self._sizes.values()) > bound and (oldest := next(iter(self._sizes))) != folder:
            shutil.rmtree(oldest)
            del self._sizes[oldest]
        make_folder(folder)
        write_file(folder / name, payload)
        with open(folder / _LOG, "a+b") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - 1, 0))
            torn = log.read(1) not in (b"", b"\n")
            log.write(b"\n" * torn + f"{line}\n".encode())
            log.flush()
            os.fsync(log.fileno())


def _blocks(size: int) -> int:
    return -(-size // _BLOCK_BYTES) * _BLOCK_BYTES + _ENTRY_BYTES


def _size(folder: Path) -> int:
    return 2 * _BLOCK_BYTES + sum(_blocks(path.stat().st_size) for path in folder.iterdir())
