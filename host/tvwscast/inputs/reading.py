"""Regions, areas and points from files."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..area import Area
from ..arrays import Floats
from ..errors import InputError
from ..files import StrPath
from ..progress import Progress, silent
from ..regions import MAX_REGIONS, Region
from .interpret import FileInterpreter, outline_of, position
from .record import ReadOptions, unreadable, warn
from .sources import Sources

_DEFAULTS = ReadOptions()
_FAR_SOUTH = -60


def read_regions(
    paths: StrPath | Iterable[StrPath],
    options: ReadOptions = _DEFAULTS,
    *,
    zones: Iterable[StrPath] = (),
    progress: Progress = silent,
) -> list[Region]:
    """Every region in these files and folders. All those in `zones` are exclusion zones.

    Raises InputError unless every record could be read. Doubts are InputWarnings.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    regions: list[Region] = []
    problems: list[str] = []
    for group, as_zones in ((listed, False), (zones, True)):
        for name, records in Sources(options).read(group):
            if not records and not as_zones:  # A list of zones may well be empty today.
                raise InputError(f"{name}: there are no regions in it")
            if len(regions) + len(records) > 3 * MAX_REGIONS:
                raise InputError(f"{name}: more than the limit of {MAX_REGIONS} regions")
            own: list[str] = []
            regions += FileInterpreter(options, as_zones, own).regions(records)
            problems += own
            progress("reading", len(regions), len(regions) + 1)
    if problems:
        raise unreadable(problems)
    if not regions:
        raise InputError(
            f"{', '.join(map(str, listed)) or 'the input'}: there are no regions in it"
        )
    if all(region.bounds[3] < _FAR_SOUTH for region in regions):
        warn("every region is in Antarctica; check that latitude and longitude are not swapped")
    return regions


def read_area(source: StrPath, options: ReadOptions = _DEFAULTS) -> Area:
    """A box, written `west,south,east,north`, or the polygons in a file."""
    if not os.path.exists(source) and re.fullmatch(r"[-+\d.,eE\s]+", str(source)):
        try:
            west, south, east, north = map(float, str(source).split(","))
        except ValueError:
            raise InputError(f"--area {source}: expected west,south,east,north") from None
        return Area.box(west, south, east, north)
    polygons = []
    for _, records in Sources(replace(options, crs=None)).read([source]):
        for record in records:
            try:
                if record.problem or not (record.polygons or record.lines):
                    raise InputError(record.problem or "an area needs a polygon")
                # A repair only ever adds, which for an area is the unsafe way.
                polygon, repaired = outline_of(record, geodesics=False)
                if repaired:
                    raise InputError("a ring crosses itself; mend it, as an area is never enlarged")
            except InputError as error:
                raise InputError(f"{record.place}: {error}") from None
            polygons.append(polygon)
    if not polygons:
        raise InputError(f"{source}: there is no polygon in it")
    return Area.union(polygons)


def read_points(path: StrPath, options: ReadOptions = _DEFAULTS) -> tuple[Floats, list[str]]:
    """A latitude and longitude for each row, and a line about each that is NaN instead."""
    points, problems = [], []
    for _, records in Sources(options).read([path]):
        for record in records:
            try:
                if record.problem:
                    raise InputError(record.problem)
                points.append(position(record))
            except InputError as error:
                points.append((np.nan, np.nan))
                problems.append(f"{record.place}: {error}")
    return np.array(points, float).reshape(-1, 2), problems
