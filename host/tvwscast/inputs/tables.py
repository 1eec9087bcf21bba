"""CSV and xlsx: find the header, and make a record of each row under it."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

from ..errors import InputError
from . import columns, values
from .record import ReadOptions, Record, warn
from .text import open_archive

_TITLE_ROWS = 100
_MARKS = {"point": ".", "comma": ","}
Row = tuple[int, Sequence[object]]


def _is_header(cells: Sequence[object]) -> bool:
    return {"lat", "lon"} <= columns.meanings_in(str(cell) for cell in cells)


def _no_header(name: str) -> InputError:
    return InputError(
        f"{name}: no header row names a latitude and a longitude; "
        "expected columns such as channel,lat,lon,radius_km"
    )


def _csv_rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    # Strict, because a stray quote would otherwise swallow the rows after it.
    lines = io.StringIO(re.sub(r'(?<=") +(?=[,;\t|]|\r|$)', "", text, flags=re.M), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if any(_holds_a_row(cell, delimiter, len(cells)) for cell in cells):
                raise csv.Error("a quoted cell runs on over what looks like another row")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: check the quotes: {error}") from None


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    return (
        ("\n" in cell or "\r" in cell)
        and cell.count(delimiter) >= max(width - 1, 2)
        and len(re.findall(rf"{re.escape(delimiter)} *-?\d", cell)) >= 2
    )


def csv_records(text: str, name: str, options: ReadOptions) -> Iterator[Record]:
    first_lines = list(islice(io.StringIO(text, newline=""), _TITLE_ROWS))
    for skipped, line in enumerate(first_lines):
        for delimiter in ",;\t| ":
            cells = next(
                csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            # Spaces separate the words of a title too, so then every word must be a column's name.
            if _is_header(cells) and (
                delimiter != " " or len(columns.meanings_in(cells)) == len(cells)
            ):
                titles = [
                    (at + 1, line.split(delimiter)) for at, line in enumerate(first_lines[:skipped])
                ]
                body = "\n" * skipped + text[sum(map(len, first_lines[:skipped])) :]
                rows = [*titles, *islice(_csv_rows(body, name, delimiter), skipped, None)]
                return _records(
                    rows, skipped, f"{name}, line", options, "." if delimiter == "," else None
                )
    raise _no_header(name)


def xlsx_records(data: bytes, name: str, options: ReadOptions) -> Iterator[Record]:
    found = False
    for title, rows in _sheets(data, name):
        header = next((at for at, row in enumerate(rows[:_TITLE_ROWS]) if _is_header(row[1])), None)
        if header is not None:
            found = True
            yield from _records(rows, header, f"{name}, sheet {title}, row", options, None)
        elif any(_looks_like_data(cells) for _, cells in rows):
            raise _no_header(f"{name}, sheet {title}")
        elif rows:
            warn(f"{name}: sheet {title} has no table of places, and is not read")
    if not found:
        raise _no_header(name)


def _sheets(data: bytes, name: str) -> list[tuple[str, list[Row]]]:
    import openpyxl

    def cells(data_only: bool) -> list[tuple[str, list[Row]]]:
        book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        sheets = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs write a size that would cut rows off.
            rows = enumerate(sheet.iter_rows(values_only=True), 1)
            sheets.append((sheet.title, list(islice(rows, 1 << 20))))
        return sheets

    open_archive(data, name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            typed, computed = cells(False), cells(True)
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"{name}: not a readable workbook ({error})") from None
    # A formula that was never calculated stays as its text, to be refused rather than skipped.
    return [
        (
            title,
            [
                (at, [a if b is None else b for a, b in zip(raw, done, strict=True)])
                for (at, raw), (_, done) in zip(rows, results, strict=True)
                if any(cell is not None for cell in raw)
            ],
        )
        for (title, rows), (_, results) in zip(typed, computed, strict=True)
    ]


def _looks_like_data(cells: Iterable[object]) -> bool:
    return sum(bool(re.fullmatch(r"-?\d+[.,]?\d*", values.tidy(cell))) for cell in cells) >= 3


def _records(
    rows: Sequence[Row], header: int, where: str, options: ReadOptions, usual_mark: str | None
) -> Iterator[Record]:
    for at, cells in rows[:header]:
        if _looks_like_data(cells):
            yield Record(
                f"{where} {at}", problem="this looks like a record, but is above the header"
            )
    labels = ["" if cell is None else values.tidy(cell) for cell in rows[header][1]]
    try:
        used = [columns.find(labels, meaning) for meaning in ("lat", "lon", "radius", "channel")]
        if split := columns.find(labels, "split"):
            raise InputError(f"{split!r} splits a position over columns; put each angle in one")
    except InputError as error:
        raise InputError(f"{where} {rows[header][0]}: {error}") from None
    body = [row for row in rows[header + 1 :] if not _is_filler(row[1], labels)]
    numeric = [labels.index(label) for label in used[:3] if label]
    mark = _MARKS.get(options.decimal or "") or _decimal_mark(body, numeric, usual_mark)
    for at, cells in body:
        fields = dict(zip_longest(labels, cells[: len(labels)]))
        record = Record(f"{where} {at}", fields, decimal=mark)
        if not all(map(values.is_blank, cells[len(labels) :])):
            record.problem = (
                f"the row has {len(cells)} cells and the header {len(labels)}; "
                "quote any cell that has a comma in it"
            )
        yield record


def _is_filler(cells: Sequence[object], labels: Sequence[str]) -> bool:
    """A blank row, a comment, or the header again."""
    filled = [text for cell in cells if cell is not None and (text := values.tidy(cell))]
    if not filled or filled == [label for label in labels if label]:
        return True
    return filled[0].startswith("#") and not any(
        re.match(r"[-+nsew]? *[.,]?\d", text, re.I) for text in filled[1:]
    )


def _decimal_mark(rows: Sequence[Row], numeric: Sequence[int], usual: str | None) -> str | None:
    """The mark that the numbers which leave no doubt agree on."""
    marks = set()
    for _, cells in rows:
        for order, at in enumerate(numeric):
            cell = cells[at] if at < len(cells) else None
            found = re.search(r"([.,])(\d+)\D*$", cell) if isinstance(cell, str) else None
            if found and (order < 2 or len(found[2]) != 3):
                marks.add(found[1])
    return usual if not marks else marks.pop() if len(marks) == 1 else None
