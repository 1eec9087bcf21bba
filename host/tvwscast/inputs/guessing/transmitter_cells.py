"""In a list of transmitters, what only the cells can settle: which columns are remarks, powers or
units, and whether one that has no role could widen a contour."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from ...errors import InputError
from .. import values
from ..meaning import quantities
from ..meaning.description import Description
from ..meaning.roles import HEIGHT_FIELDS
from ..meaning.transmitters import known, powers_dbw
from ..record import Record, Unsettled, warn
from . import names, transmitter_names
from .columns import Guessed

NUMERIC_FIELDS = ("erp", "eirp", *HEIGHT_FIELDS, "level_dbu", "pattern_rotation")
_NUMERIC = (*NUMERIC_FIELDS, "POWER", "LEVEL", "RADIUS")
# A number, with at most a word before it, and after it a unit or a word, or both.
_QUANTITY = re.compile(r"\W*(?:[^\W\d]+\W*)?\d[\W\d]*(?:[^\W\d]+\W*){0,2}")
# For each look: what such a column may be, and the field that would take it.
_DOUBTS = {
    "LEVEL": ("may be the level to protect", "level_dbu"),
    "RADIUS": ("may be a distance to protect, which only `encode` and `publish` take", None),
    "SECOND_UNIT": ("is a second unit of power", None),
    "TURN": ("may turn or widen the pattern", "pattern_rotation"),
}


def remarks_in(records: Sequence[Record]) -> frozenset[str]:
    """Labels such as `ERP basis`, which name a quantity, though no cell under them is one."""
    labels = dict.fromkeys(label for record in records for label in record.fields)
    worded, measured = {}, set()
    for label in labels:
        meaning = transmitter_names.meaning(label)
        # A direction may be a word, but `Pattern basis` gives none.
        about_pattern = meaning == "TURN" and not transmitter_names.meaning(
            label.lower().replace("pattern", "")
        )
        if (meaning in _NUMERIC and meaning != "pattern_rotation") or about_pattern:
            cells = (record.fields.get(label) for record in records)
            texts = [values.tidy(cell) for cell in cells if not quantities.is_unknown(cell)]
            if any(_QUANTITY.fullmatch(text[:80]) for text in texts):
                measured.add(meaning)
            elif texts:
                worded[label] = meaning
    # Words in the only column of powers or heights are a fault in it.
    return frozenset(
        label
        for label, meaning in worded.items()
        if _is_phrase(label) or meaning in (*measured, *_DOUBTS)
    )


def _is_phrase(label: str) -> bool:
    has_unit = transmitter_names.power_unit_in(label) or transmitter_names.length_unit_in(label)
    return len(names.words(label)) > 1 and not has_unit


def warn_of_labels(name: str, records: Sequence[Record]) -> None:
    layouts = dict.fromkeys(record.layout for record in records)
    fields = ("erp", "eirp", "haat_m")
    found = {
        n: f for each in layouts for f in fields for n in each.labels_of([f]) if n in each.unsure
    }
    for label, field in found.items():
        warn(
            f"{name}: {label!r} is taken for {field}, though part of its name is not understood. "
            "Check its unit, and name it with --column, or describe the file with `tvwscast init`"
        )


def refined(layout: Guessed, record: Record) -> Guessed:
    """A `Power` is an ERP in a row whose cell says so, and a `Unit` a power's where it is one."""
    roles = [(n, quantities.power_kind_in(record.fields[n])) for n in layout.looks.get("POWER", ())]
    for label in layout.looks.get("UNIT", ()):
        text = values.tidy(record.fields[label])
        if transmitter_names.power_unit_in(text) == text and quantities.is_unknown(
            record.fields.get(next(iter(layout.found.get("power_unit", ())), ""))
        ):
            roles.append((label, "power_unit"))
    return _with(layout, tuple((label, role) for label, role in roles if role)) if roles else layout


@lru_cache(maxsize=1024)
def _with(layout: Guessed, roles: tuple[tuple[str, str], ...]) -> Guessed:
    found, units = dict(layout.found), dict(layout.units)
    for label, field in roles:
        found[field], units[label] = (
            (*found.get(field, ()), label),
            transmitter_names.power_unit_in(label),
        )
    return replace(layout, found=found, units=units)


def check_row(record: Record, description: Description) -> None:
    layout = record.layout
    assert isinstance(layout, Guessed)
    for look, (why, field) in _DOUBTS.items():
        for label in layout.looks.get(look, ()):
            cell = record.fields[label]
            if quantities.is_unknown(cell) or (look == "TURN" and not known(record, "pattern")):
                continue
            name = shlex.quote(label)
            use = f"--column {field}={name}, or " if field else ""
            raise Unsettled(f"the column {label!r} {why}; give {use}--ignore-column {name}")
    for label in layout.looks.get("POWER", ()):
        cell = record.fields[label]
        if not quantities.is_unknown(cell) and not quantities.power_kind_in(cell):
            _check_output(record, label, description)


def _check_output(record: Record, label: str, description: Description) -> None:
    """A transmitter's own output says little, since its antenna may add 15 dB."""
    radiated, dbw = powers_dbw(record, description), None
    with suppress(InputError):
        unit = transmitter_names.power_unit_in(label)
        unit = unit or next(iter(description.categories(record, "power_unit")), None)
        cell, fallback = record.fields[label], description.power_unit
        dbw = quantities.erp_dbw(cell, "erp", unit, fallback, record.decimal)
    greater = bool(radiated) and dbw is not None and dbw > max(radiated) + 0.1
    if greater or not radiated:
        name = shlex.quote(label)
        other = f"; if not, --ignore-column {name}" if greater else ""
        raise InputError(
            f"{label!r} {'is above its ERP, and ' if greater else ''}does not say whether "
            f"it is radiated; if it is, give --column erp={name} or --column eirp={name}{other}"
        )
