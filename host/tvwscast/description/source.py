"""One `[[source]]` of `tvwscast.toml`: its files, and the regions that they hold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.area import Area
from ..model.positions import check_positions
from ..model.regions import Region
from ..progress import Progress, silent

_KEYS = ("path", "holds", "columns", "timezone", "assume_haat_m")


@dataclass(frozen=True)
class Source:
    paths: tuple[Path, ...]
    plan: str
    table: Mapping[str, Any]

    @classmethod
    def of(cls, table: Mapping[str, Any], folder: Path, plan: str, where: str) -> "Source":
        for key in table.keys() - _KEYS:
            raise InputError(f"{where}: there is no key {key!r}")
        return cls((folder / table["path"],), plan, table)

    def files(self) -> list[Path]:
        return list(self.paths)

    def read(self, area: Area, cache: Any = None, progress: Progress = silent) -> list[Region]:
        from ..inputs.reading import read_regions
        from ..inputs.record import ReadOptions
        from ..propagation.contours import draw_contours

        roles = self.table.get("columns", {})
        for label in (label for label, role in roles.items() if role == "?"):
            raise InputError(f"{self.paths[0]}: the column {label!r} has no role yet")
        options = ReadOptions(
            plan=self.plan,
            timezone=self.table.get("timezone"),
            column=tuple((role, label) for label, role in roles.items() if role != "unused"),
            ignore_column=tuple(label for label, role in roles.items() if role == "unused"),
        )
        if (holds := self.table.get("holds")) == "transmitters":
            assumed = self.table.get("assume_haat_m")
            drawn = draw_contours(self.paths, options, assume_haat_m=assumed).regions
            regions = [replace(region, file=str(self.paths[0])) for region in drawn]
        elif holds == "zones":
            try:
                regions = read_regions([], options, zones=self.paths)
            except InputError as error:
                if "there are no regions" not in str(error):
                    raise
                regions = []
        else:
            regions = read_regions(self.paths, options)
        check_positions(regions, area)
        return regions
