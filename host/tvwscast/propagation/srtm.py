"""SRTM's `.hgt` tiles: plain, gzipped, or in a zip file."""

import gzip
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.record import MAX_FILE_BYTES
from ..model.arrays import Floats
from ..model.regions import Bounds
from .grids import DEGREE_M, Coding, bilinear, units_m
from .sidecars import read_sidecars

_CORNER = re.compile(r"([NS])(\d\d)_?([EW])(\d\d\d)", re.I)


@dataclass(frozen=True)
class Srtm:
    """A square degree, north row first, with posts on all four edges."""

    path: Path
    member: str | None  # Its name in the zip file, if it is in one.
    bounds: Bounds
    posts: int
    coding: Coding
    unit_is_guessed = False
    batch = 1 << 14  # So many places at a time stay in the processor's cache.

    @property
    def cell_m(self) -> float:
        return DEGREE_M / (self.posts - 1)

    def load(self) -> Any:
        size = 2 * self.posts**2
        with reading(self.path):
            if self.member is None:
                with (gzip.open if _is_gzipped(self.path) else open)(self.path, "rb") as file:
                    data = file.read(size + 1)
            else:
                with zipfile.ZipFile(self.path) as archive:
                    data = archive.read(self.member)
        if len(data) != size:
            raise InputError(f"{self.path}: is not of the size that it was said to be")
        return self.coding.grid_m(np.frombuffer(data, ">i2").reshape(self.posts, self.posts))

    def heights_m(self, grid: Any, lon: Floats, lat: Floats) -> Floats:
        west, _, _, north = self.bounds
        row, column = (north - lat) * (self.posts - 1), (lon - west) * (self.posts - 1)
        return bilinear(grid, row, column)


def is_hgt(name: str) -> bool:
    return name.lower().endswith((".hgt", ".hgt.gz")) and not Path(name).name.startswith(".")


def srtm_tiles(path: Path) -> list[Srtm]:
    """Those in a `.hgt`, a `.hgt.gz` or a zip file."""
    with reading(path):
        if not is_hgt(path.name):
            return [_srtm(path, member.filename, member.file_size) for member in zipped_tiles(path)]
        size = path.stat().st_size
        if _is_gzipped(path):
            with path.open("rb") as file:
                file.seek(-4, 2)  # A gzip file ends with the size of what it holds.
                size = int.from_bytes(file.read(), "little")
        return [_srtm(path, None, size)]


def zipped_tiles(path: Path) -> list[zipfile.ZipInfo]:
    with reading(path), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if is_hgt(member.filename)]
    return [member for member in members if member.filename.lower().endswith(".hgt")]


def _is_gzipped(path: Path) -> bool:
    """By its name and its start, since a browser may unpack a file and keep the name."""
    with path.open("rb") as file:
        return path.suffix.lower() == ".gz" and file.read(2) == b"\x1f\x8b"


def _srtm(path: Path, member: str | None, size: int) -> Srtm:
    name = f"{path}/{member}" if member else path
    if not (corner := _CORNER.search(Path(name).name)):
        raise InputError(f"{name}: a tile's name must give its corner, as N42E001.hgt does")
    posts = math.isqrt(size // 2)
    if posts < 2 or 2 * posts**2 != size or size > MAX_FILE_BYTES:
        raise InputError(f"{name}: {size:,} bytes is not the size of a tile; it may be cut short")
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    beside = read_sidecars(path)
    coding = beside.coding(max(units_m(path, beside.units), default=1))
    return Srtm(path, member, (west, south, west + 1, south + 1), posts, coding)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path}: a damaged zip file ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
