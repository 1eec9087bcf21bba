"""The usual names of columns and properties."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ..errors import InputError
from .values import METRES

_PLACE = r"(?:tx|transmitter|site|center|centre)?"
_DEGREES = r"(?:deg|degree|degrees|dd|decimal|decimaldegrees|dms)?(?:wgs84)?"
# For each meaning, patterns from the most trusted to the least.
_NAMES = {
    "channel": (
        r"(?:rf|physical)(?:ch|chan|channel)",
        r"(?:tv)?(?:ch|chan|channels?)(?:no|num|number)?",
    ),
    "lat": (f"lat(?:itude)?{_DEGREES}", f"{_PLACE}lat(?:itude)?{_DEGREES}", "y|northing"),
    "lon": (
        f"(?:lon|lng|long|longitude){_DEGREES}",
        f"{_PLACE}(?:lon|lng|long|longitude){_DEGREES}",
        "x|easting",
    ),
    "radius": (f"(?:protection|protected|contour)?(?:radius|rad|r)(?:in)?({'|'.join(METRES)})?",),
    "name": ("callsign|call", "name|station|stationname", "label|title|id"),
    "kind": ("kind", "regiontype|type"),
    "start": ("start|starts|starttime|startdate|validfrom",),
    "end": ("end|ends|endtime|enddate|validuntil|validto",),
    "split": (
        r"(?:lat|latitude|lon|lng|long|longitude)(?:min|minutes|sec|seconds|dir|direction|hem|hemisphere)|ns|ew",
    ),
}


@lru_cache(maxsize=4096)
def _meaning(label: str) -> tuple[str, int, str | None] | None:
    """A label's meaning, its rank among that meaning's names, and the unit that it names."""
    plain = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", label).lower())
    for meaning, patterns in _NAMES.items():
        for rank, pattern in enumerate(patterns):
            if match := re.fullmatch(pattern, plain):
                # A bare "r" could be anything.
                return (
                    None if plain == "r" else (meaning, rank, match[1] if match.lastindex else None)
                )
    return None


def meanings_in(labels: Iterable[str]) -> set[str]:
    return {found[0] for label in labels if (found := _meaning(label))}


def find(labels: Iterable[str], meaning: str) -> str | None:
    """The label that has this meaning. Two of equal rank are an error, but for a name."""
    found = sorted(
        (match[1], at, label)
        for at, label in enumerate(labels)
        if (match := _meaning(label)) and match[0] == meaning
    )
    if len(found) > 1 and found[0][0] == found[1][0] and meaning not in ("name", "split"):
        raise InputError(
            f"both {found[0][2]!r} and {found[1][2]!r} could be the {meaning}; keep one"
        )
    return found[0][2] if found else None


def unit_of(label: str) -> str | None:
    found = _meaning(label)
    return found[2] if found else None
