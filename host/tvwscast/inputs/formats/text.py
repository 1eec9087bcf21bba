"""Bytes to text, and archives to bytes."""

import codecs
import io
import zipfile
import zlib
from collections.abc import Iterator

from ...errors import InputError
from ..record import MAX_ARCHIVE_FILES, MAX_UNPACKED_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(data: bytes, name: str, encoding: str | None) -> str:
    """By the byte-order mark, else `encoding`, else UTF-8, else Windows-1252. The last is a
    guess, but one that can change only a name: digits are alike in every code page."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    head = data[:400]
    if not encoding and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{name}: there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{name}: not {encoding} text ({error}); see --encoding") from None
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name}: not a text file, nor any other kind that tvwscast reads")
    return text


def open_archive(data: bytes, name: str) -> zipfile.ZipFile:
    """A zip file within the limits. Python stops a member at the size that it declares."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name}: a damaged zip file ({error})") from None
    members = archive.infolist()
    if len(members) > MAX_ARCHIVE_FILES:
        raise InputError(f"{name}: holds more than the limit of {MAX_ARCHIVE_FILES} files")
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError(f"{name}: only stored and deflated zip files are read")
    return archive


def members_of(archive: zipfile.ZipFile, name: str) -> Iterator[tuple[str, bytes]]:
    for member in archive.infolist():
        if not member.is_dir() and not member.filename.startswith("__MACOSX/"):
            try:
                with archive.open(member) as file:
                    yield member.filename, file.read(member.file_size + 1)
            except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
                raise InputError(f"{name}: {member.filename} cannot be unpacked: {error}") from None
