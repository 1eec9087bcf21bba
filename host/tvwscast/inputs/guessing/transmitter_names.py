"""The names of the columns that only a list of transmitters has: power, height and the rest."""

import re
from functools import lru_cache

from .. import values
from ..meaning.quantities import UNIT
from . import hints, spelling
from .names import words

_UNIT_IN_LABEL = re.compile(rf"(?:(?<![a-z])|(?<=rp)|(?<=power))({UNIT})(?![a-z])", re.I)
_RELATIVE = r"[\W_]*(?:(?:re|rel|relative to|over)\W*)?(?:1 ?)?"
_HEIGHT = r"\b(height|hgt|ht)"
_EFFECTIVE = rf"^(?=.*\beff(ective)?\b).*{_HEIGHT}"
_TURN = r"pattern|az|bearing|heading|orient|direction\b|rotat|boresight|main (beam|lobe)|angle"
_SEA = r"\b(a?m?sl|sea|elev|elevation|alt|altitude)\b"
_END = r"(max|[hv])?(db[wmk]|k?w)?\b"
# The first to be found in a label's words says what the column is. Those in capitals are no roles.
_MEANINGS = tuple(
    (meaning, re.compile(pattern))
    for meaning, pattern in (
        ("power_unit", r"^(?=.*\b(ei?rp|power)\b).*\bunits?$"),
        ("UNIT", r"^units?$"),
        ("OTHER", r"\b(units?|rx|receiver?|receiving|source)\b|^(?!.*\bei?rp\b).*\btilt\b"),
        ("eirp", rf"\b(max|peak)?eirp{_END}|isotropic"),
        ("erp", rf"\b(max|peak|[hv])?erp{_END}|radiated ?power"),
        ("POWER", r"\b(tx)?(power|pwr)|\b(kw|db[wk])\b"),
        ("haat_m", rf"\b(max|e)?haat|\b(max)?heff|\beffh|average terrain|{_EFFECTIVE}"),
        ("pattern", r"^((antenna|ant|azimuth|horizontal|radiation) ?)*pattern( ?d ?b)?$"),
        ("pattern_rotation", r"^((antenna|ant|pattern) ?)*rotation( deg(rees)?)?$"),
        ("TURN", rf"^(?!.*\b(lat|lon|elev)).*\b({_TURN})"),
        ("antenna_amsl_m", rf"rcamsl|^(?=.*\b(antenna|ant|rc|radiation)\b).*{_SEA}"),
        ("antenna_height_m", r"\b(rc|h)?agl\b|above ground"),
        ("ground_elevation_m", rf"{_SEA}|\b(site|ground) ?(height|level)"),
        ("antenna_height_m", rf"{_HEIGHT}|(antenna|mast|tower)height|^(mast|tower) (m|ft)$"),
        ("service", r"^(service|mode|system|standard|technology|modulation|type)( type)?$|analog"),
        ("polarisation", r"^(antenna |ant )?pol(ari[sz]ation|arity)?$"),
        ("level_dbu", r"^(contour|protected|protection|threshold|level)( level)? d ?b ?[uμ]"),
        ("LEVEL", r"\bd ?b ?[uμ]"),
        ("RADIUS", r"radius"),
    )
)
# A level under any other name, such as `Level (dBuV)`, may be that at a receiver's input.
SURE_LEVEL = re.compile(r"(contour|protected|protection).*|level_dbu", re.I)
_LEVEL_UNIT = re.compile(r"d ?b\W*[uμ]v?(\W*m\b)?", re.I)
# Every word of the patterns above, with and without its optional ending.
_KNOWN_WORDS = {
    word
    for _, pattern in _MEANINGS
    for text in (pattern.pattern, pattern.pattern.replace("(", ""))
    for word in re.findall(r"[a-z]{2,}", text.replace(r"\b", " "))
} | {"h", "v", "in"}


def power_unit_in(label: str) -> str | None:
    """`dB(W)` and `K.W.` are one unit each. A bare `dB` is only part of one."""
    label = re.sub(r"(?i)\bw/(?= |o\b)", "", label)  # Short for "with".
    label = re.sub(r"(?i)(?<![a-z])k(?:ilo)?[ .-]*w(?:atts?)?(?![a-z])", "kW", label)
    label = re.sub(rf"(?i)db{_RELATIVE}(kw|w|m(?=w))w?(?:atts?)?(?![a-z])", r"dB\1", label)
    units = _UNIT_IN_LABEL.findall(label) or re.findall(r"(?i)(?<![a-z])db(?![a-z])", label)
    # Two units, as in `W/kW`, are no unit.
    return units[0] if len({unit.lower() for unit in units}) == 1 else None


def length_unit_in(label: str) -> str | None:
    return next((word for word in reversed(words(label)) if word in values.METRES), None)


@lru_cache(maxsize=4096)
def meaning(label: str) -> str | None:
    # A label is split two ways, since capitals part the words of MaxERP, but not those of ERPkW.
    plain = re.sub(r"[\W_]+", " ", values.tidy(label).lower().replace(".", "")).strip()
    spellings = " ".join(words(label)), plain
    other = {"length": "DISTANCE", "margin": "RADIUS"}.get(hints.of_name(label) or "")
    return next((m for m, found in _MEANINGS if any(map(found.search, spellings))), other)


@lru_cache(maxsize=4096)
def says_more(label: str) -> bool:
    """A `meaning` needs only one word. Any other may change it, as in `ERP (x100 W)`."""
    last_step = re.sub(r"^(\w{2,}\.)+(?=\w\w)", "", values.tidy(label))  # Of `muxes.erp_kw`.
    text = _LEVEL_UNIT.sub(" ", last_step)
    unit = (power_unit_in(label) or "").lower()

    def is_known(word: str) -> bool:
        if word == "db" or re.fullmatch(UNIT, word):
            return word in unit or (power_unit_in(word) or "").lower() == unit
        own = meaning(word) or word in values.METRES or spelling.services(word)
        return bool(own) or word in _KNOWN_WORDS or word.startswith("max")

    plain = re.findall(r"[^\W_]+", text.lower().replace(".", ""))
    return not any(all(map(is_known, each)) for each in (words(text), plain))
