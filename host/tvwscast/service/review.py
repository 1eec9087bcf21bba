"""A held change, for the operator to look at: a list, a GeoJSON and a map."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from ..errors import InputError
from ..files import make_folder, write_file
from ..inputs.preview import geojson_of
from ..model import times
from ..model.area import Area
from ..model.plans import show_channels
from ..model.regions import MAX_LAT, Region
from .cover import channels_of, ground_covered
from .gate import Decision, Hold
from .listed import Protected, Regions

_FILES = {"list": "txt", "geojson": "geojson", "map": "png"}


def change_of(old: Protected, successors: Regions) -> str:
    """Words for the operator. They decide nothing."""
    was, middle = old.region, _middle(old.region)
    tuned = [p.region for p in successors if channels_of(p.region) >= channels_of(was)]
    if not tuned:
        return "gone or retuned" if successors else "gone"
    now = min(tuned, key=lambda region: math.dist(_middle(region), middle))
    if not shapely.intersects_xy(shapely.box(*was.bounds), *_middle(now)):
        return "gone or moved"
    if now.zone and not was.zone:
        return "now a zone"
    if now.window_s != was.window_s:
        return "other times"
    return "shrunk" if ground_covered(was, now) else "moved or reshaped"


def _middle(region: Region) -> tuple[float, float]:
    west, south, east, north = region.bounds
    return (west + east) / 2, (south + north) / 2


def summary(hold: Hold) -> str:
    count, margin_km = len(hold.regions), hold.area and hold.area.margin_km
    parts = (
        count and f"{count:,} region{'s' * (count > 1)}",
        hold.plan and f"the plan {hold.plan.name}",
        hold.channels and f"new channels {show_channels(hold.channels)}",
        hold.area and f"a wider area ({hold.area}{f' and {margin_km:g} km' if margin_km else ''})",
    )
    return "; ".join(part for part in parts if part)


def as_json(hold: Hold, folder: Path | None) -> dict[str, Any]:
    return {
        "id": hold.id,
        "summary": summary(hold),
        "regions": [
            {
                "name": p.name,
                "row": p.row,
                "source": p.source,
                "channels": p.region.channels,
                "lat": round(_middle(p.region)[1], 4),
                "lon": round((_middle(p.region)[0] + 180) % 360 - 180, 4),
                "until": p.region.end and times.show(p.region.end),
                "change": change_of(p, successors),
            }
            for p, successors in hold.regions.items()
        ],
        "plan": hold.plan and hold.plan.name,
        "channels": hold.channels,
        "area": hold.area and hold.area.bounds,
        **{key: folder and str(folder / f"{hold.id}.{end}") for key, end in _FILES.items()},
    }


def lines_of(shown: dict[str, Any]) -> list[str]:
    """A line for each region of `as_json`. No name can break a line, or steer a terminal."""
    lines = (
        f"{each['change']}: {each['name'] or 'no name'}, "
        f"channel {show_channels(each['channels'] or (), empty='all')}, "
        f"near {each['lat']} {each['lon']}, "
        + (f"until {each['until']}, " if each["until"] else "")
        + f"last seen at {each['row']}"
        for each in shown["regions"]
    )
    return ["".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines]


def keep_files(decision: Decision, shown: dict[str, Any], folder: Path) -> None:
    """The folder gets the files of what is held now, and no others. The map is written last."""
    hold, area = decision.held, decision.accepted.offer.area
    with suppress(OSError):
        for path in folder.iterdir():
            if path.stem != hold.id:
                path.unlink()
    if not hold or Path(shown["map"]).exists():
        return
    make_folder(folder)
    title = f"Held change {hold.id}: {shown['summary']}"
    write_file(shown["list"], "\n".join([title, *lines_of(shown), ""]).encode())
    try:
        from ..description.map import draw_map  # Matplotlib is slow to load.

        freed = [replace(p.region, name=p.name, source=p.row) for p in hold.regions]
        freed += _wider(hold, area)
        write_file(shown["geojson"], geojson_of(freed))
        instead = {p: p.region for successors in hold.regions.values() for p in successors}
        layers = {"would come free": freed, "listed now": list(instead.values())}
        layers = {name: regions for name, regions in layers.items() if regions}
        write_file(shown["map"], draw_map(layers, area, title, focus=next(iter(layers), None)))
    except Exception as error:  # A picture is not worth stopping the service for.
        raise InputError(f"{shown['map']}: cannot be drawn: {error}") from None


def _wider(hold: Hold, area: Area) -> list[Region]:
    """The ground that a wider area adds, as a region to draw."""
    if not hold.area:
        return []
    added = hold.area.vouched & shapely.box(-540, -MAX_LAT, 540, MAX_LAT)
    parts = [part for part in shapely.get_parts(added - area.vouched) if part.area]
    return [Region(shapely.union_all(parts), None, zone=True, name="wider area")] if parts else []
