"""A coverage area, for the commands that take a file with no description."""

from dataclasses import replace

from ..files import StrPath
from ..model.area import Area
from .guessing.guess import Guess
from .meaning.areas import area_in
from .record import NO_OPTIONS, ReadOptions


def read_area(
    source: StrPath, options: ReadOptions = NO_OPTIONS, *, margin_km: float = 0.0
) -> Area:
    """A box, written `west,south,east,north`, or the polygons in a file."""
    return area_in(source, margin_km, Guess(replace(options, crs=None), "area"))
