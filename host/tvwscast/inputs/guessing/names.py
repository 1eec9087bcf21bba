"""The names of columns and properties that are understood."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..meaning.roles import ROLES, Role
from ..values import MEGAHERTZ, METRES

_MARKS = str.maketrans(
    {"°": " deg ", "\u00ba": " deg ", "\u2032": " min ", "\u2033": " sec ", "'": " min "}
    | {'"': " sec "}
)
_PLACE = "(?P<place>tx|transmitter|site|center|centre|location|position|coordinates)?"
_DEGREES = "(?:d|degs?|degrees?|grados|graus|grad|degres)"
_MINUTES = "(?:m|mins?|minutes?|minutos?|minuten|minuti)"
_SECONDS = "(?:s|secs?|seconds?|seg|segundos?|sek|sekunden|secondes|secondi)"
_HEMISPHERE = "(?:hem|hemi|hemisphere|hemisferio)"
_STYLE = (
    f"(?:in)?(?:dd|dec|decimal|dec(?:imal)?{_DEGREES}|dms|ddmmss|dddmmss"
    f"|{_DEGREES}(?:{_MINUTES}{_SECONDS}?)?)?(?:wgs84)?"
)
_UNIT = f"(?:in)?(?P<unit>{'|'.join(METRES)})"
_HERTZ = f"(?:in)?(?P<unit>{'|'.join(MEGAHERTZ)})"
_FREQUENCY = "(?:freq|frequency|frequencies|frecuencia|frequencia|frequence|frequenza?)"
_ADJACENT = "(?:adj|adjacent|neighbou?r(?:ing)?)(?:ch|channel)?"


def _angle(axis: str, word: str, sides: str, both: str, grid: str) -> dict[str, tuple[str, ...]]:
    return {
        f"{axis}_min": (f"{_PLACE}{word}{_MINUTES}",),
        f"{axis}_sec": (f"{_PLACE}{word}{_SECONDS}",),
        f"{axis}_hemisphere": (
            f"{_PLACE}{word}(?:{_HEMISPHERE}|h|dir|direction|ref|{both})",
            f"{_HEMISPHERE}?(?:{both})",
        ),
        axis: (
            f"{word}{_STYLE}",
            f"{_PLACE}{word}{_STYLE}",
            f"{_PLACE}{word}{_STYLE}(?:{sides})",
            grid,
        ),
    }


# For each field, patterns from the most trusted to the least.
_NAMES = {
    "channel": (
        r"(?:rf|physical)(?:ch|chan|channel)",
        r"(?:tv)?(?:ch|chan|channels?)(?:no|num|number)?",
    ),
    "frequency": (
        f"(?:cent(?:er|re|ral)){_FREQUENCY}(?:{_HERTZ})?",
        f"(?:tx|rf|channel|assigned|operating)?{_FREQUENCY}(?:{_HERTZ})?",
        f"(?:carrier|vision|video){_FREQUENCY}(?:{_HERTZ})?|mhz",
    ),
    "frequency_low": (
        f"(?:low|lower|start|min){_FREQUENCY}(?:{_HERTZ})?",
        f"{_FREQUENCY}(?:low|lower|start|min|from)(?:{_HERTZ})?",
    ),
    "frequency_high": (
        f"(?:high|upper|stop|end|max){_FREQUENCY}(?:{_HERTZ})?",
        f"{_FREQUENCY}(?:high|upper|stop|end|max|to)(?:{_HERTZ})?",
    ),
    "bandwidth": (f"(?:channel)?(?:bandwidth|bw)(?:{_HERTZ})?",),
    "plan": ("(?:channel)?plan",),
    **_angle("lat", "lat(?:itude?|itudine)?", "n|north|south", "ns|northsouth", "y|northing"),
    **_angle(
        "lon",
        "(?:lon|lng|long|longitude?|longitudine)",
        "e|w|east|west",
        "ew|eastwest",
        "x|easting",
    ),
    "geometry": ("(?:geom|geometry|shape)?wkt|wkt(?:geom|geometry)", "(?:the|wkb)?geom(?:etry)?"),
    "radius": (f"(?:protection|protected|contour|cochannel)?(?:radius|rad|r)(?:{_UNIT})?",),
    "adjacent": (
        f"{_ADJACENT}(?:radius|distance)(?:{_UNIT})?",
        f"(?:radius|distance)?{_ADJACENT}{_UNIT}",
    ),
    "name": ("callsign|call", "name|station|stationname", "label|title|id"),
    "kind": ("kind", "regiontype|type"),
    "start": ("start|starts|starttime|startdate|validfrom",),
    "end": ("end|ends|endtime|enddate|validuntil|validto",),
}
# A part of an angle that only its place in the row ties to an axis. A repeat has a number.
_BARE = {"min": _MINUTES, "sec": _SECONDS, "hemisphere": _HEMISPHERE}


class Meaning(NamedTuple):
    field: str
    rank: int
    unit: str | None = None
    place: str | None = None


@lru_cache(maxsize=4096)
def words(label: str) -> tuple[str, ...]:
    """In lower case and with no accents: `MaxERP2 (kW)` is max, erp, 2 and kw."""
    text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.translate(_MARKS)))
    text = re.sub(r"(?i)[kmg]?hz|kw\b|db[wmu]?\b", _as_one_word, unicodedata.normalize("NFC", text))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return tuple(re.findall(r"\d+|[^\W\d_]+", text.lower()))


def _as_one_word(unit: re.Match[str]) -> str:
    return f" {unit[0].lower()} " if not unit[0].islower() else unit[0]


def _plain(label: str) -> str:
    quoted = len(label) > 2 and label[0] == label[-1] and label[0] in "'\""
    return "".join(words(label[1:-1] if quoted else label))


@lru_cache(maxsize=4096)
def meaning(label: str) -> Meaning | None:
    if (plain := _plain(label)) != "r":  # A bare "r" could be anything.
        for field, patterns in _NAMES.items():
            for rank, pattern in enumerate(patterns):
                if match := re.fullmatch(pattern, plain):
                    named = match.groupdict()
                    return Meaning(field, rank, named.get("unit"), named.get("place"))
    return None


def bare_part(label: str) -> str | None:
    plain = _plain(label)
    return next((part for part, word in _BARE.items() if re.fullmatch(rf"{word}\d?", plain)), None)


@lru_cache(maxsize=4096)
def is_whole_degrees(label: str) -> bool:
    return bool(re.search(f"(?<!dec)(?<!decimal)(?<!itu)(?<!d){_DEGREES}$", _plain(label)))


def role_called(field: str) -> Role | None:
    """What the FIELD of `--column` stands for. A column's usual name will do, such as `freq`."""
    # To this option, `lat_deg` has always been the latitude itself.
    found = None if field in ROLES and not field.endswith("_deg") else meaning(field)
    return Role(found.field, found.unit) if found else ROLES.get(field)


def unit_in(label: str) -> str | None:
    """The unit of length or frequency that a label names."""
    if found := meaning(label):
        return found.unit
    return next((w for w in reversed(words(label)) if w in METRES or w in MEGAHERTZ), None)


@lru_cache(maxsize=4096)
def side_in(label: str) -> str | None:
    """`s` or `w`, if a label such as `Longitude (W)` says that its angles count that way."""
    text = " ".join(words(label))
    if re.search(r"neg|minus|[(\[].*[-<]", label, re.I) or re.search(
        r"\b(n|e|north|east|m s)\b", text
    ):
        return None
    if re.search(r"\b(s|south|sur|sul|sud|ls|selatan)\b", text):
        return "s"
    return "w" if re.search(r"\b(w|west|oeste|ouest)\b", text) else None
