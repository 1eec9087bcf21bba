"""Paths to records: what kind of file is this, and what is in this folder or archive?"""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from ..errors import InputError, first_few
from ..files import StrPath, read_file
from . import fcc
from .crs import transformer_for
from .geojson import geojson_records
from .gis import SHAPEFILE_MAGIC, SQLITE_MAGIC, gis_records
from .kml import kml_records
from .record import MAX_FILE_BYTES, MAX_FILE_VERTICES, ReadOptions, Record, warn
from .tables import csv_records, xlsx_records
from .text import decode, members_of, open_archive

_COMPANION = re.compile(r".*\.(dbf|shx|prj|cpg|qix|qpj|qmd|sbn|sbx|shp\.xml|gpkg-(wal|shm))", re.I)
_NOT_DATA = re.compile(
    r"(readme|licen[cs]e)(\.txt|\.rst)?|(~\$|\.).*|thumbs\.db|desktop\.ini"
    r"|.*\.(md|pdf|docx?|html?|png|jpe?g|gif|svg|qml|qgz|tvws|key|pub|pem)",
    re.I,
)
_JSON = re.compile(r'[\s\x1e]*(\{\s*["}]|\[\s*[\[{\]])')


class Sources:
    """Yields each file's name and records. Bulk contour files wait for every TV Query listing."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._listing = fcc.Listing()
        self._bulk: list[tuple[str, str]] = []
        self._seen: set[Path] = set()

    def read(self, paths: Iterable[StrPath]) -> Iterator[tuple[str, list[Record]]]:
        for path in paths:
            yield from self._path(Path(path), str(path), unzip=True)
        if self._listing.files and not self._bulk:
            raise InputError(
                f"{self._listing.files[0]}: a TV Query listing has no contours; "
                "give the FCC's bulk contour file with it"
            )
        while self._bulk:
            name, text = self._bulk.pop(0)
            records = fcc.bulk_records(text, name, self._listing, bool(self._options.channel))
            yield name, _limited(records, name)

    def _path(self, path: Path, name: str, unzip: bool) -> Iterator[tuple[str, list[Record]]]:
        if (real := Path(os.path.realpath(path))) in self._seen:
            return
        self._seen.add(real)
        if path.is_dir():
            yield from self._folder(path, name, unzip)
            return
        if _COMPANION.fullmatch(path.name) and _has_shapefile(path):
            yield from self._path(_has_shapefile(path)[0], name, unzip)
            return
        data = read_file(path, MAX_FILE_BYTES)
        if data.startswith(b"PK\3\4") and not _is_document(data, name):
            if not unzip:
                raise InputError(f"{name}: an archive within an archive is not opened")
            yield from self._archive(data, name)
        elif (records := self._file(path, name, data)) is not None:
            yield name, _limited(records, name)

    def _folder(self, path: Path, name: str, unzip: bool) -> Iterator[tuple[str, list[Record]]]:
        try:
            children = sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"{name}: cannot be read: {error.strerror}") from None
        if skipped := [child.name for child in children if _NOT_DATA.fullmatch(child.name)]:
            warn(f"{name}: not read, as they do not look like data:{first_few(skipped)}")
        for child in children:
            companion = _COMPANION.fullmatch(child.name) and (
                _has_shapefile(child) or ".gpkg-" in child.name
            )
            if child.name not in skipped and not companion:
                yield from self._path(child, os.path.join(name, child.name), unzip)

    def _archive(self, data: bytes, name: str) -> Iterator[tuple[str, list[Record]]]:
        with tempfile.TemporaryDirectory() as folder:
            for member, contents in members_of(open_archive(data, name), name):
                parts = PurePosixPath(member.replace("\\", "/").lstrip("/")).parts
                target = Path(folder, *parts)
                if ".." in parts or ":" in member or target.exists():
                    raise InputError(f"{name}: the name {member!r} is unsafe or repeated")
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(contents)
            yield from self._folder(Path(folder), name, unzip=False)

    def _file(self, path: Path, name: str, data: bytes) -> Iterable[Record] | None:
        """None for a file that is put by for later."""
        options = self._options
        if data.startswith((SHAPEFILE_MAGIC, SQLITE_MAGIC)):
            return gis_records(path, name, data, options)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{name}: an old or encrypted Excel file; save it as .xlsx or .csv")
        if data.startswith(b"PK\3\4"):
            archive = open_archive(data, name)
            if "xl/workbook.xml" in archive.namelist():
                return self._located(xlsx_records(data, name, options), name)
            inner = [item for item in members_of(archive, name) if item[0].lower().endswith(".kml")]
            names = [member for member, _ in inner]
            others = [m for m in archive.namelist() if m not in names and not m.endswith("/")]
            if unread := [member for member in others if not _NOT_DATA.fullmatch(member)]:
                warn(f"{name}: only the KML in it is read, and not:{first_few(unread)}")
            return (r for m, kml in inner for r in kml_records(kml, f"{name}/{m}", options, names))
        text = decode(data, name, options.encoding)
        if not text.strip():
            raise InputError(f"{name}: the file is empty")
        if fcc.is_listing(text):
            self._listing.add(text, name)
        elif fcc.is_bulk(text):
            self._bulk.append((name, text))
        elif re.match(r"\s*<", text):
            return kml_records(data, name, options)
        elif _JSON.match(text) or path.suffix.lower() in (".json", ".geojson"):
            return geojson_records(text, name, options)
        else:
            return self._located(csv_records(text, name, options), name)
        return None

    def _located(self, rows: Iterable[Record], name: str) -> Iterator[Record]:
        transformer = transformer_for(self._options.crs, name) if self._options.crs else None
        for row in rows:
            row.to_wgs84 = transformer
            yield row


def _has_shapefile(companion: Path) -> list[Path]:
    stem = companion.with_suffix("") if companion.suffix.lower() == ".xml" else companion
    return [path for end in (".shp", ".SHP") if (path := stem.with_suffix(end)).exists()]


def _is_document(data: bytes, name: str) -> bool:
    """Is this zip file one workbook or KMZ, rather than a folder of files?"""
    members = open_archive(data, name).namelist()
    if "content.xml" in members:
        raise InputError(f"{name}: an OpenDocument file; save it as .xlsx or .csv")
    return "xl/workbook.xml" in members or name.lower().endswith(".kmz")


def _limited(records: Iterable[Record], name: str) -> list[Record]:
    kept, vertices = [], 0
    for record in records:
        kept.append(record)
        vertices += max(record.vertices, 4)
        if vertices > MAX_FILE_VERTICES:
            raise InputError(f"{name}: has more than the limit of {MAX_FILE_VERTICES} vertices")
    return kept
