"""Contours that were modelled before, so that only the rows that changed are modelled again."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..errors import InputError
from ..files import StrPath, write_file
from ..model.regions import Region


class Modelled(NamedTuple):
    """What the model makes of a row's values, wherever in a list the row stands."""

    polygon: shapely.Polygon
    properties: dict[str, Any]
    doubts: tuple[str, ...]


class ContourCache:
    """The contours of one list, as it was last modelled. With a `path` they outlast the process.

    Only time depends on the file: if it is missing, damaged or cannot be written, rows are
    modelled afresh.
    """

    def __init__(self, path: StrPath | None = None) -> None:
        self._path = path
        self.modelled: dict[str, Modelled] = {}  # By `key_of` all that went into each.
        self.regions: dict[tuple[str, str], Region] = {}  # By that key, and the row's place.
        if path:
            with suppress(Exception):  # A damaged zip file raises errors of many kinds.
                self.modelled = _unpacked(Path(path).read_bytes())
        self._saved = set(self.modelled)

    def keep_only(self, regions: dict[tuple[str, str], Region]) -> None:
        """Forget every other row, and save."""
        self.regions = regions
        self.modelled = {key: self.modelled[key] for key, _ in regions}
        if self._path and self._saved != self.modelled.keys():
            with suppress(InputError):
                write_file(self._path, _packed(self.modelled))
                self._saved = set(self.modelled)


def key_of(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()


def stamps(files: Iterable[Path]) -> list[tuple[object, ...]]:
    """What changes when one of these files does. Terrain is too large to hash at each round."""
    found: list[tuple[object, ...]] = []
    for file in files:
        with suppress(OSError):
            status = file.stat()
            found.append((file.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return found


@cache
def _model_version() -> str:
    """An upgrade that mends the model must not be answered from the old model's contours."""
    package = Path(__file__).parents[1]
    parts = "propagation", "model", "payload"
    sources = [source for part in parts for source in sorted((package / part).glob("*.py"))]
    return key_of(version("itmlogic"), *(source.read_bytes() for source in sources))


def _packed(modelled: dict[str, Modelled]) -> bytes:
    """A zip file, whose checksums show any damage."""
    rings = [shapely.get_coordinates(each.polygon) for each in modelled.values()]
    rows = [
        (key, len(ring), each.properties, each.doubts)
        for (key, each), ring in zip(modelled.items(), rings, strict=True)
    ]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(_model_version(), json.dumps(rows))
        archive.writestr("corners", b"".join(ring.astype("<f8").tobytes() for ring in rings))
    return packed.getvalue()


def _unpacked(packed: bytes) -> dict[str, Modelled]:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        rows = json.loads(archive.read(_model_version()))
        corners = np.frombuffer(archive.read("corners"), "<f8").reshape(-1, 2)
    rings = np.split(corners, np.cumsum([count for _, count, _, _ in rows])[:-1])
    return {
        key: Modelled(shapely.Polygon(ring), properties, tuple(doubts))
        for (key, _, properties, doubts), ring in zip(rows, rings, strict=True)
    }
