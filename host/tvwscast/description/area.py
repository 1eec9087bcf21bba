"""The area of `tvwscast.toml`, read with no guessing."""

import re
from pathlib import Path

from ..inputs.meaning.areas import area_in
from ..model.area import Area


def read_area(text: str, folder: Path, margin_km: float = 0.0) -> Area:
    """A box, written `west,south,east,north`, or a file of polygons within `folder`."""
    return area_in(text if is_box(text) else folder / text, margin_km)


def is_box(text: str) -> bool:
    return bool(re.fullmatch(r"[-+\d.eE\s]+(,[-+\d.eE\s]+)+", text))
