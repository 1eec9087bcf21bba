"""What was understood of each file, and what is wrong with it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...errors import InputError, first_few
from ...model.regions import Region
from ..record import File, Record, Unsettled, printable, seen, warn
from .channels import Tuning, has_tuning, tuning_of
from .description import Description, Reading
from .quantities import UNIT

_UNIT = rf"(?:{UNIT}|km|mi|miles|ft|feet|met(?:er|re)s)"
# Such as 50, K30 or a pattern; a unit alone; or a number and its unit among other words.
_NUMBER_OR_UNIT = re.compile(
    rf"(?:[a-z]{{1,2}} ?)?[\W_]*\d[\W\de]*\D{{0,10}}|{_UNIT}|.*\d ?(?:{_UNIT}|m)\b.*", re.I
)


@dataclass(frozen=True)
class Account:
    """Every record is one of the `regions`' sources, or is counted as something else."""

    file: str
    records: int
    used: dict[str, list[str]]  # For each field, its labels.
    unused: list[str]
    ignored: list[str]
    outside_plan: int = 0
    markers: int = 0  # Points that only mark a contour's transmitter.
    repeats: int = 0  # Closed lines that were drawn twice.
    regions: list[Region] = field(default_factory=list, repr=False)
    unused_numbers: list[str] = field(default_factory=list)  # Unused, with numbers or units.


def name_of(record: Record) -> str:
    names = [record.fields[label] for label in record.filled("name")]
    return printable(names[0], 80) if names else ""


class Ledger:
    """Keeps one file's problems and doubts while its records are judged."""

    def __init__(self, file: File, description: Description) -> None:
        self.file, self.description, self.options = file, description, description.options
        self.outside_plan: list[str] = []
        self.problems: list[str] = []
        self._audit = description.audit(file)
        self._used: set[str] = set()
        self._told: set[str] = set()
        self._doubts: dict[str, list[str]] = {}
        self._layouts = {record.layout: record for record in file.records}
        self._tuned = any(map(has_tuning, self._layouts.values()))
        has_channels = any("channel" in layout.found for layout in self._layouts)
        self.by_option = bool(self.options.channel) and not has_channels

    def fail(self, record: Record, error: Exception) -> None:
        if not isinstance(error, Unsettled) or str(error) not in self._told:
            self._told.add(str(error))
            name = name_of(record)
            self.problems.append(f"{record.place}{f' ({name})' if name else ''}: {error}")

    def doubt(self, record: Record, message: str) -> None:
        self._doubts.setdefault(message, []).append(record.place)

    def tuning(self, record: Record) -> Tuning:
        if not self._tuned and not self.by_option:
            raise self.missing("the channel is missing:", "channel", record)
        tuning = tuning_of(record, self.options, self.by_option and self.options.channel)
        if tuning.doubt:
            self.doubt(record, tuning.doubt)
        return tuning

    def missing(self, what: str, field: str, record: Record) -> Unsettled:
        labels = record.layout.labels
        return Unsettled(f"{what} {self.description.advice(field, labels)}. {seen(labels)}")

    def use(self, labels: Iterable[str]) -> None:
        self._used.update(labels)

    def check(self, reading: Reading, used: frozenset[str]) -> None:
        """Hold a record's other fields against what it was taken to protect."""
        self._used |= used
        self._audit.check(reading, used)

    def close(self, regions: list[Region], markers: int = 0, repeats: int = 0) -> Account:
        """Give the warnings, and the account."""
        self.problems += self._audit.problems()
        if self.outside_plan:
            count = f"{len(self.outside_plan):,} left out, as outside the plan's bands"
            warn(f"{self.file.name}: {count}:{first_few(self.outside_plan, 3)}")
        for message, places in self._doubts.items():
            warn(f"{message}:{first_few(places)}")
        layouts = [*self._layouts, *(note.layout for note in self.file.notes)]
        used: dict[str, dict[str, None]] = {}
        for layout in self._layouts:
            for key, labels in layout.found.items():
                if mine := [label for label in labels if label in self._used]:
                    used.setdefault(key, {}).update(dict.fromkeys(mine))
        ignored = {label for layout in layouts for label in layout.ignored}
        every = dict.fromkeys(label for layout in layouts for label in layout.labels)
        unused = [label for label in every if label not in self._used and label not in ignored]
        return Account(
            self.file.name,
            len(self.file.records),
            {key: list(labels) for key, labels in used.items()},
            unused,
            [label for label in every if label in ignored],
            len(self.outside_plan),
            markers,
            repeats,
            regions,
            list(filter(self._holds_numbers, unused)),
        )

    def _holds_numbers(self, label: str) -> bool:
        notes = (str(note.fields.get(label, "")) for note in self.file.notes)
        if any(re.search(rf"\b(?:{UNIT})\b", note, re.I) for note in notes):
            return True
        cells = (record.fields.get(label) for record in self.file.records)
        texts = dict.fromkeys(str(cell)[:200].strip() for cell in cells if cell is not None)
        return any(map(_NUMBER_OR_UNIT.fullmatch, texts))


def check_readable(record: Record) -> None:
    if isinstance(record.problem, InputError):
        raise record.problem
    if record.problem:
        raise InputError(record.problem)
