"""Lists to transmitters. `inputs` reads each row's place and channels, and this reads the rest."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

from ..errors import InputError, first_few
from ..files import StrPath
from ..inputs import transmitters as rows
from ..inputs import values
from ..inputs.account import Account
from ..inputs.record import ReadOptions, Record, unreadable, warn
from . import headings, quantities
from .transmitter import Pattern, Transmitter

_HORIZONTAL = re.compile(r"h|hor|horiz|horizontal|hp|h-?pol")
_NO_HEIGHT_M = -999  # This, or less, marks a height that is unknown.


def read_lists(
    paths: Iterable[StrPath], options: ReadOptions, power_unit: str | None, on_terrain: bool
) -> tuple[list[Transmitter], list[Account]]:
    """Raises InputError unless every row could be read. Sea levels count only `on_terrain`."""
    found, accounts = rows.read_transmitters(paths, options, own_fields=headings.FIELDS)
    known: dict[object, headings.Columns] = {}
    transmitters, problems, named = [], [], []
    said: dict[str, str] = {}  # Columns of power whose cells say what kind it is.
    for row in found:
        record, chosen = row.record, row.record.layout.chosen
        if (key := (*record.fields, *chosen.items())) not in known:
            try:
                known[key] = headings.columns_of(record.fields, chosen)
            except InputError as error:
                raise InputError(f"{record.place}: {error}") from None
        cells = _Cells(record, known[key])
        try:
            transmitter = Transmitter(
                source=record.place,
                name=row.name,
                lat=row.lat,
                lon=row.lon,
                channels=row.channels,
                mhz=row.mhz,
                frequency_mhz=row.frequency_mhz,
                erp_dbw=cells.erp_dbw(power_unit),
                haat_m=cells.height_m("haat_m"),
                mast_m=cells.height_m("antenna_height_m"),
                ground_m=cells.height_m("ground_elevation_m") if on_terrain else None,
                amsl_m=cells.height_m("antenna_amsl_m") if on_terrain else None,
                services=tuple(
                    sorted({s for t in cells.texts("service") for s in quantities.services(t)})
                ),
                vertical=not all(map(_HORIZONTAL.fullmatch, cells.texts("polarisation"))),
                level_dbu=cells.level_dbu(),
                pattern=cells.pattern(),
                stated_m=cells.stated_m(),
            )
        except InputError as error:
            problems.append(f"{record.place}{f' ({row.name})' if row.name else ''}: {error}")
            continue
        transmitters.append(transmitter)
        said |= {n: k for n, cell in cells.filled("power") if (k := quantities.power_kind_in(cell))}
        if cells.texts("pattern") and not transmitter.pattern:
            named.append(transmitter.label)
    if problems:
        raise unreadable(problems)
    if named:
        warn(f"these only name a pattern, so full power goes all round:{first_few(named)}")
    idle = () if on_terrain else ("ground_elevation_m", "antenna_amsl_m")
    used = {
        label: field
        for columns in known.values()
        for field, labels in columns.labels.items()
        if field in headings.FIELDS and field not in idle
        for label in labels
    }
    return transmitters, [_with_used(account, used | said) for account in accounts]


def _with_used(account: Account, fields: Mapping[str, str]) -> Account:
    """The account, with these labels too shown as used for their fields."""
    used = {field: list(labels) for field, labels in account.used.items()}
    for label in account.unused:
        if label in fields:
            used.setdefault(fields[label], []).append(label)
    return replace(account, used=used, unused=[u for u in account.unused if u not in fields])


class _Cells:
    """One row's cells, by meaning. Of several with one meaning, the widest contour's is taken."""

    def __init__(self, record: Record, columns: headings.Columns) -> None:
        self._fields, self._decimal, self._columns = record.fields, record.decimal, columns

    def filled(self, meaning: str) -> list[tuple[str, object]]:
        cells = ((label, self._fields.get(label)) for label in self._columns.labels[meaning])
        return [(label, cell) for label, cell in cells if not quantities.is_unknown(cell)]

    def texts(self, meaning: str) -> list[str]:
        return [values.tidy(cell).lower() for _, cell in self.filled(meaning)]

    def erp_dbw(self, fallback: str | None) -> float:
        own_unit = next((values.tidy(cell) for _, cell in self.filled("power_unit")), None)
        bare = (values.tidy(cell) for _, cell in self.filled("UNIT"))
        own_unit = own_unit or next((u for u in bare if quantities.power_unit_in(u) == u), None)
        radiated: list[float] = []
        doubtful: dict[str, float] = {}
        for meaning in ("erp", "eirp", "power"):
            for label, cell in self.filled(meaning):
                kind = quantities.power_kind_in(cell) if meaning == "power" else meaning
                unit = self._columns.power_units[label] or own_unit
                with _column(label) if kind else suppress(InputError):
                    if kind and own_unit and not quantities.same_unit(unit or own_unit, own_unit):
                        raise InputError(f"the row's unit is {own_unit}, and the header's {unit}")
                    dbw = quantities.erp_dbw(cell, kind or "erp", unit, fallback, self._decimal)
                    if dbw is not None and kind:
                        radiated.append(dbw)
                    elif dbw is not None:
                        doubtful[label] = dbw
        # A transmitter's output says little: its antenna may add 15 dB.
        for label, cell in self.filled("power"):
            greater = radiated and doubtful.get(label, -999) > max(radiated) + 0.1
            if greater or not (radiated or quantities.power_kind_in(cell)):
                name = shlex.quote(label)
                other = f"; if not, --ignore-column {name}" if greater else ""
                raise InputError(
                    f"{label!r} {'is above its ERP, and ' if greater else ''}does not say whether "
                    f"it is radiated; if it is, give --column erp={name} or --column eirp={name}"
                    f"{other}"
                )
        if not radiated:
            raise InputError(
                "its power is missing or 0; give a column such as erp_kw or eirp_dbw, "
                "or name one with --column erp=NAME"
            )
        return max(radiated)

    def height_m(self, meaning: str) -> float | None:
        """Lists write 0 for unknown."""
        heights = []
        for label, cell in self.filled(meaning):
            with _column(label):
                metres = quantities.height_m(cell, headings.length_unit_in(label), self._decimal)
                if meaning == "antenna_height_m" and _NO_HEIGHT_M < metres < 0:
                    raise InputError(f"the antenna is {-metres:g} m below the ground")
            if metres != 0 and not re.match(r"-999|-32768", values.tidy(cell)):
                heights.append(metres)
        return max((metres for metres in heights if metres > _NO_HEIGHT_M), default=None)

    def level_dbu(self) -> float | None:
        levels = []
        for label, cell in self.filled("level_dbu"):
            with _column(label):
                levels.append(level := values.number(cell, "level", self._decimal, False))
                if not 0 < level <= 120:
                    raise InputError(f"the level {level:g} is not above 0 and up to 120 dBuV/m")
        return min(levels, default=None)

    def pattern(self) -> Pattern | None:
        rotation = 0.0
        for label, cell in self.filled("pattern_rotation") if self.filled("pattern") else []:
            with _column(label):
                rotation = values.number(cell, "rotation", self._decimal, False)
                if abs(rotation) > 360:
                    raise InputError(f"the rotation {rotation:g} is not in degrees")
        for label, cell in self.filled("pattern"):
            with _column(label):
                return quantities.pattern(cell, "db" in label.lower(), rotation)
        return None

    def stated_m(self) -> float:
        distances = [0.0]
        for label, cell in self.filled("distance"):
            with suppress(InputError):
                unit = headings.length_unit_in(label)
                distances.append(values.length_m(cell, unit, None, self._decimal))
        return max(distances)


@contextmanager
def _column(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in the column {label!r}, {error}") from None
