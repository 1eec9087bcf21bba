"""What a column's own cells suggest: its decimal mark, and the services that it names."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ...errors import InputError
from .. import values
from ..meaning.quantities import UNIT, is_unknown, scale
from ..record import Record

_AMOUNT = re.compile(r"\+?([1-9]\d{0,2})([.,])(\d{3})(?![\d.,]|[eE][-+]?\d)\s*([a-zA-Z]*)")
_LAST_MARK = re.compile(r"([.,])(\d+)\D*$")
_SYSTEM = re.compile(r"[bghiklmn]|bg|dk|nc|tv")  # As in PAL B/G.
_ANALOGUE = re.compile(r"analog(ue)?|atv|pal|secam|ntsc")
_DIGITAL = re.compile(r"digital.*|d|dt[tv]?|dvb.*|atsc.*|isdb.*|dtmb")
_GREATEST_W = 1e7
# A larger number in such a column cannot have been meant, so its mark is a decimal one.
_GREATEST_M = {"haat_m": 5000, "antenna_height_m": 700, "radius": 500_000}
_GREATEST_M |= {"antenna_amsl_m": 9000, "ground_elevation_m": 9000}


def table_decimal(records: Sequence[Record], usual: str | None) -> str | None:
    """The mark that the positions and radii which leave no doubt agree on."""
    marks = set()
    for field in ("lat", "lon", "lat_sec", "lon_sec", "radius") if records else ():
        for label in records[0].layout.found.get(field, ()):
            cells = (record.fields.get(label) for record in records)
            texts = {cell for cell in cells if isinstance(cell, str)}
            for found in filter(None, map(_LAST_MARK.search, texts)):
                if field != "radius" or len(found[2]) != 3:
                    marks.add(found[1])
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def thousands(records: Sequence[Record], power_unit: str | None) -> dict[str, str | None]:
    """The columns of sizes that may have thousands marks, each with the other decimal mark."""
    marks: dict[str, tuple[str | None, str | None]] = {}
    for layout, decimal in {record.layout: record.decimal for record in records}.items():
        for field in ("erp", "eirp", *_GREATEST_M):
            for label in set(layout.found.get(field, ())) - marks.keys():
                unit = layout.units[label]
                if field in _GREATEST_M:
                    greatest = _GREATEST_M[field] / values.METRES.get(unit or "", 1)
                else:
                    greatest = greatest_power(unit or power_unit)
                cells = (record.fields.get(label) for record in records)
                marks[label] = column_decimal(cells, decimal, greatest), decimal
    return {label: mark for label, (mark, usual) in marks.items() if mark != usual}


def greatest_power(unit: str | None) -> float:
    """The most that a column in this unit can plausibly hold. Decibels have no thousands."""
    try:
        linear, offset_db = scale(unit or "W")
    except InputError:
        return 0
    return _GREATEST_W / 10 ** (offset_db / 10) if linear else 0


def column_decimal(cells: Iterable[object], decimal: str | None, greatest: float) -> str | None:
    """The decimal mark for one column of powers or heights, where the file's is only a guess.

    `50.000` is fifty thousand, the reading that protects more, unless a cell of the column shows
    that the mark is a decimal one: `0.500`, `12.5`, `2,000`, or one that would be over `greatest`.
    But whoever writes `12.5` would write fifty as `50`, so that says nothing of `50.000`.
    """
    if decimal is None:
        return None
    texts, marked = [cell for cell in cells if isinstance(cell, str)], False
    if re.search(rf"\d[{decimal}]\d{{3}}[.,]\d", "\n".join(texts)):  # As in 1.000.000.
        return ".,".replace(decimal, "") if greatest >= 1000 else decimal
    short = padded = False
    for text in texts:
        amount = _AMOUNT.match(values.tidy(text))
        if not amount and not re.search(rf"\d[{decimal}]\d", text):
            continue  # Such as 2,5 beside 50.000, which shows nothing in favour of the point.
        if not amount and not re.search(rf"\d[{decimal}]\d{{3}}", text):
            short = True
            continue
        if not amount or amount[2] != decimal:
            return decimal
        limit = greatest_power(amount[4]) if re.fullmatch(UNIT, amount[4], re.I) else greatest
        if int(amount[1] + amount[3]) > limit:
            return decimal
        marked, padded = True, padded or amount[3].endswith("00")
    return ".,".replace(decimal, "") if padded or (marked and not short) else decimal


def services(cell: object) -> tuple[str, ...]:
    """Each of digital and analogue that the cell names, as `PAL/DTT` names both."""
    text = values.tidy(cell).lower()
    words = re.findall(r"[^\s/(),.-]+", text)
    if not any(map(_ANALOGUE.fullmatch, re.findall(r"[a-z]+", text))):
        return ("digital",) * bool(_DIGITAL.fullmatch(text))
    # Any other word beside an analogue standard may stand for a digital one.
    plain = all(_ANALOGUE.fullmatch(word) or _SYSTEM.fullmatch(word) for word in words)
    return ("analogue",) if plain else ("digital", "analogue")


def services_in(cell: object, column: frozenset[str]) -> tuple[str, ...]:
    """As `services`, where it is only a guess that the `column`, given as its distinct cells,
    holds services. `ATV` or `Pal TV` may be the name of a digital programme."""
    found = services(cell)
    if found != ("analogue",) or (text := values.tidy(cell).lower()) in ("analog", "analogue"):
        return found
    plain = _all_services(column) and ("analog" in text or "tv" not in text)
    return found if plain else ("digital", "analogue")


@lru_cache(maxsize=16)
def _all_services(column: frozenset[str]) -> bool:
    """A lone letter is a code, and no programme's name."""
    return all(is_unknown(cell) or len(values.tidy(cell)) < 2 or services(cell) for cell in column)
