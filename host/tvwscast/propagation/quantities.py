"""Powers, heights, services and antenna patterns, as lists write them.

A value with two readings takes the one that protects more, or is an error.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from ..errors import InputError
from ..inputs import values
from ..model.transmitter import DIPOLE_DB, Pattern

_WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "kilowatt": 1e3, "kilowatts": 1e3}
_CASED_WATTS = {"mW": 1e-3, "MW": 1e6}
_DBW = {"dbw": 0, "dbm": -30, "dbk": 30, "dbkw": 30}
_UNIT = r"db(?:kw?|[wm])|[km]?w|(?:kilo)?watts?"
_UNIT_IN_LABEL = re.compile(rf"(?:(?<![a-z])|(?<=rp)|(?<=power))({_UNIT})(?![a-z])", re.I)
_RELATIVE = r"[\W_]*(?:(?:re|rel|relative to|over)\W*)?(?:1 ?)?"
_POWER = re.compile(rf"(.*?)\s*({_UNIT})?[\s(]*(ei?rp)?\)?", re.I | re.S)
_UNKNOWN = re.compile(r"-*|\?|n/?a|nan|none|null|unknown", re.I)
_AMOUNT = re.compile(r"\+?([1-9]\d{0,2})([.,])(\d{3})(?![\d.,]|[eE][-+]?\d)\s*([a-zA-Z]*)")
_COMMA_DECIMAL = r"-?\d+,\d+"
_SYSTEM = re.compile(r"[bdghiklmn]|bg|dk|nc|tv")  # As in PAL B/G.
_ANALOGUE = re.compile(r"analog(ue)?|atv|pal|secam|ntsc")
_DIGITAL = re.compile(r"digital.*|d|dt[tv]?|dvb.*|atsc.*|isdb.*|dtmb")
_HORIZONTAL = re.compile(r"h|hor|horiz|horizontal|hp|h-?pol")
_GREATEST_W = 1e7
GREATEST_HEIGHT = 30_000  # In feet or metres.


def is_unknown(cell: object) -> bool:
    return cell is None or bool(_UNKNOWN.fullmatch(values.tidy(cell)))


def power_unit_in(label: str) -> str | None:
    """`dB(W)` and `K.W.` are one unit each. A bare `dB` is only part of one."""
    label = re.sub(r"(?i)\bw/(?= |o\b)", "", label)  # Short for "with".
    label = re.sub(r"(?i)(?<![a-z])k(?:ilo)?[ .-]*w(?:atts?)?(?![a-z])", "kW", label)
    label = re.sub(rf"(?i)db{_RELATIVE}(kw|w|m(?=w))w?(?:atts?)?(?![a-z])", r"dB\1", label)
    units = _UNIT_IN_LABEL.findall(label) or re.findall(r"(?i)(?<![a-z])db(?![a-z])", label)
    # Two units, as in `W/kW`, are no unit.
    return units[0] if len({unit.lower() for unit in units}) == 1 else None


def power_kind_in(cell: object) -> str | None:
    """`erp` or `eirp`, if the cell itself says."""
    found = re.search(r"(ei?rp)\)?$", values.tidy(cell).lower())
    return found[1] if found else None


def erp_dbw(
    cell: object, kind: str, unit: str | None, fallback: str | None, decimal: str | None
) -> float | None:
    """The unit is the column's, or the cell's own, or else the `fallback`. None for 0 W."""
    parts = _POWER.fullmatch(values.tidy(cell)[:80])
    assert parts  # Each part is optional.
    if unit and unit.lower() == "db":  # Relative to what, only the cell or the option can say.
        unit = parts[2] or fallback
        if not unit or unit.lower() not in _DBW:
            raise InputError("dB is not a whole unit; give --power-unit dBW, dBm or dBk")
    if unit and parts[2] and not same_unit(unit, parts[2]):
        raise InputError(f"the power {cell!r} is in a column of {unit}")
    if power_kind_in(cell) not in (None, kind):
        raise InputError(f"the power {cell!r} is in a column of {kind.upper()}")
    amount = values.number(parts[1] if isinstance(cell, str) else cell, "power", decimal)
    if not (unit := parts[2] or unit or fallback):
        raise InputError(
            f"the power {cell!r} has no unit; name the column {kind}_kw, or give --power-unit"
        )
    linear, offset_db = _scale(unit)
    if linear and amount < 0:
        raise InputError(f"the power {amount:g} {unit} is negative; is it in dBW?")
    if linear and amount == 0:
        return None
    dbw = (10 * math.log10(amount) if linear else amount) + offset_db
    if not -60 <= dbw <= 80:
        raise InputError(f"no transmitter has a power of {amount:g} {unit}; check the unit")
    return dbw - DIPOLE_DB * (kind == "eirp")


def same_unit(one: str, other: str) -> bool:
    return _scale(one) == _scale(other)


def _scale(unit: str) -> tuple[bool, float]:
    """Whether the unit is linear, and what takes it to dBW."""
    if unit.lower() in _DBW:
        return False, _DBW[unit.lower()]
    if watts := _CASED_WATTS.get(unit) or _WATTS.get(unit.lower()):
        return True, 10 * math.log10(watts)
    raise InputError(f"{unit!r} is not a unit of power; use W, kW, MW, mW, dBW, dBm or dBk")


def height_m(cell: object, unit: str | None, decimal: str | None) -> float:
    """With no unit it is in metres: to take feet for metres only widens a contour."""
    own = re.fullmatch(r"(.*[\d.])\s*([a-z]+)\.?", values.tidy(cell).lower())
    if own and own[2] in values.METRES:
        if unit and values.METRES[unit] != values.METRES[own[2]]:
            raise InputError(f"the height {cell!r} is in a column of {unit}")
        cell, unit = own[1], own[2]
    metres = values.number(cell, "height", decimal) * values.METRES[unit or "m"]
    if not math.isfinite(metres):
        raise InputError(f"the height {cell!r} is not a number")
    return metres


def greatest_power(unit: str | None) -> float:
    """The most that a column in this unit can plausibly hold. Decibels have no thousands."""
    try:
        linear, offset_db = _scale(unit or "W")
    except InputError:
        return 0
    return _GREATEST_W / 10 ** (offset_db / 10) if linear else 0


def column_decimal(cells: Iterable[object], decimal: str | None, greatest: float) -> str | None:
    """The decimal mark for one column of powers or heights, where the file's is only a guess.

    `50.000` is fifty thousand, the reading that protects more, unless a cell of the column shows
    that the mark is a decimal one: `0.500`, `12.5`, `2,000`, or one that would be over `greatest`.
    """
    if decimal is None:
        return None
    texts = [values.tidy(cell) for cell in cells if isinstance(cell, str)]
    marked = [_AMOUNT.match(text) for text in texts if re.search(r"\d[.,]\d", text)]
    for amount in marked:
        if not amount or amount[2] != decimal:
            return decimal
        limit = greatest_power(amount[4]) if re.fullmatch(_UNIT, amount[4], re.I) else greatest
        if int(amount[1] + amount[3]) > limit:
            return decimal
    return ".,".replace(decimal, "") if marked else decimal


def services(cell: object) -> tuple[str, ...]:
    """Each of digital and analogue that the cell names, as `PAL/DTT` names both."""
    text = values.tidy(cell).lower()
    words = re.findall(r"[a-z]+", text)
    analogue = [word for word in words if _ANALOGUE.fullmatch(word)]
    if not analogue:
        return ("digital",) * bool(_DIGITAL.fullmatch(text))
    # Any other word beside an analogue standard may stand for a digital one.
    plain = all(word in analogue or _SYSTEM.fullmatch(word) for word in words)
    return ("analogue",) if plain else ("digital", "analogue")


def services_in(cell: object, column: frozenset[str]) -> tuple[str, ...]:
    """As `services`, where it is only a guess that the `column`, given as its distinct cells,
    holds services. `ATV` or `Pal TV` may be the name of a digital programme."""
    found = services(cell)
    if found != ("analogue",) or "analog" in (text := values.tidy(cell).lower()):
        return found
    return found if _all_services(column) and "tv" not in text else ("digital", "analogue")


@lru_cache(maxsize=16)
def _all_services(column: frozenset[str]) -> bool:
    """A lone letter is a code, and no programme's name."""
    return all(is_unknown(cell) or len(values.tidy(cell)) < 2 or services(cell) for cell in column)


def is_horizontal(cell: object) -> bool:
    return bool(_HORIZONTAL.fullmatch(values.tidy(cell).lower()))


def level_dbu(cell: object, decimal: str | None) -> float:
    level = values.number(cell, "level", decimal, False)
    if not 0 < level <= 120:
        raise InputError(f"the level {level:g} is not above 0 and up to 120 dBuV/m")
    return level


def rotation(cell: object, decimal: str | None) -> float:
    degrees = values.number(cell, "rotation", decimal, False)
    if abs(degrees) > 360:
        raise InputError(f"the rotation {degrees:g} is not in degrees")
    return degrees


def pattern(cell: object, in_db: bool, rotation: float) -> Pattern | None:
    """Values at equal steps from north, or `bearing:value` pairs. None for a pattern's name.

    Where the cell can be read in several ways, each bearing gets the strongest of them.
    """
    text = " ".join(map(str, cell)) if isinstance(cell, list) else values.tidy(cell)
    text = re.sub(r"\s*[:=]\s*", ":", text.strip("[]() ")).strip(",;| ")
    items = re.split(r",?[\s;|]+" if re.search(r"[\s;|]", text) else ",", text)
    # A lone number, even `1,0`, is the same all round.
    if len(items) < 2 or not re.match(r"[-+]?[.,]?\d", text) or re.fullmatch(_COMMA_DECIMAL, text):
        return None
    readings = _patterns(items, in_db, rotation)
    if re.fullmatch(rf"{_COMMA_DECIMAL}(,{_COMMA_DECIMAL})+", text):
        with suppress(InputError):
            readings += _patterns(re.findall(_COMMA_DECIMAL, text), in_db, rotation)
    return Pattern.strongest(readings)


def _patterns(items: list[str], in_db: bool, rotation: float) -> list[Pattern]:
    rows = [[values.number(v, "pattern's value", None, False) for v in i.split(":")] for i in items]
    if {len(row) for row in rows} not in ({1}, {2}):
        raise InputError("the pattern must be values at equal steps, or all bearing:value pairs")
    if not all(0 <= row[0] <= 360 for row in rows if row[1:]):
        raise InputError("the pattern has a bearing outside 0 to 360")
    levels = [row[-1] for row in rows]
    if max(levels) <= 0:
        levels = [10 ** ((level - max(levels)) / 20) for level in levels]
    elif in_db or min(levels) < 0 or max(levels) > 1:
        raise InputError(
            "the pattern must be relative fields from 0 to 1, or dB from 0 downward such as -6"
        )
    if rows[0][1:]:
        return [Pattern.of([row[0] + rotation for row in rows], levels)]
    return [
        Pattern.of([360 * at / steps + rotation for at in range(len(levels))], levels)
        for steps in _steps_round(levels)
    ]


def _steps_round(levels: list[float]) -> list[int]:
    """How many steps may make the full turn: the last value may be north again, at 360 degrees.
    People choose steps of whole quarter degrees, so 36 values never close, and 37 always may."""
    count = len(levels)
    open_is_usual, closed_is_usual = (360 * 4 % steps == 0 for steps in (count, count - 1))
    if levels[0] == levels[-1]:
        may_close = closed_is_usual or not open_is_usual
    else:
        may_close = closed_is_usual and not open_is_usual
    return [count, count - 1] if may_close else [count]
