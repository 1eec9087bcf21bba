"""TopoJSON's objects, as GeoJSON features."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats
from ..record import MAX_FILE_VERTICES, MAX_NESTING
from .geometry import TOO_DEEP, parts, positions

MEMBERS = ("objects", "arcs", "transform")
_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}


def features_of(topology: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """For each of its named objects."""
    try:
        reader = _Topology(topology)
        objects = topology["objects"].items()
        return {title: list(reader.features(member, {}, 0)) for title, member in objects}
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"not valid TopoJSON ({type(error).__name__}: {error})") from None


class _Topology:
    def __init__(self, topology: dict[str, Any]) -> None:
        transform = topology.get("transform")
        self._scale = np.array(transform["scale"] if transform else (1, 1), float)
        self._shift = np.array(transform["translate"] if transform else (0, 0), float)
        arcs = map(positions, topology.get("arcs", ()))
        self._arcs = [self._placed(arc.cumsum(axis=0) if transform else arc) for arc in arcs]
        self._vertices = 0

    def _placed(self, points: Floats) -> Floats:
        return np.asarray(points * self._scale + self._shift)

    def features(
        self, member: dict[str, Any], inherited: dict[str, Any], depth: int
    ) -> Iterator[dict[str, Any]]:
        if depth > MAX_NESTING:
            raise InputError(f"its objects are {TOO_DEEP}")
        kind, own = member["type"], member.get("properties") or {}
        # What a collection says, and a member says otherwise, is kept to be checked.
        outer = {f"collection.{k}": v for k, v in inherited.items() if own.get(k, v) != v}
        properties = inherited | own | outer
        shape = {"GeometryCollection": "geometries"}.get(
            kind, "arcs" if kind in _DEPTHS else "coordinates"
        )
        others = {
            k: v for k, v in member.items() if k not in ("type", "properties", "id", "bbox", shape)
        }
        properties |= {"object": others} if others else {}
        if kind == "GeometryCollection":
            for child in member[shape]:
                yield from self.features(child, properties, depth + 1)
            return
        geometry = None
        if kind in _DEPTHS:
            geometry = {"type": kind, "coordinates": self._lines(member[shape], _DEPTHS[kind])}
        elif kind in ("Point", "MultiPoint"):
            points = positions([member[shape]] if kind == "Point" else member[shape])
            geometry = {"type": "MultiPoint", "coordinates": self._placed(points)}
        yield {"properties": properties, "geometry": geometry}

    def _lines(self, nested: Any, depth: int) -> Any:
        if depth:
            return [self._lines(part, depth - 1) for part in parts(nested)]
        arcs = [self._arcs[at] if at >= 0 else self._arcs[~at][::-1] for at in parts(nested)]
        self._vertices += sum(map(len, arcs))
        if self._vertices > MAX_FILE_VERTICES:
            raise InputError(f"has more than the limit of {MAX_FILE_VERTICES} vertices")
        line = np.vstack(arcs)
        return line[np.append(True, np.diff(line, axis=0).any(axis=1))]
