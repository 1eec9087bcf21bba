"""A zone's second distance, as a further zone on the neighbouring channels."""

import shapely

from ...errors import InputError
from ...model.edges import lenses
from ...model.offsets import widened
from ...model.plans import Plan
from ...model.regions import MAX_RADIUS_M, Circle, Region, polygons_of


def adjacent_zone(region: Region, distance_m: float, error_m: float, plan: Plan) -> Region | None:
    """The distance counts from a circle's centre, or from a polygon's outline. `error_m` is that
    of a centre's datum."""
    if not 0 <= distance_m <= MAX_RADIUS_M:
        raise InputError(f"the adjacent distance must be from 0 to {MAX_RADIUS_M // 1000} km")
    own = set(region.channels or ())
    channels = {n for channel in own & set(plan.channels) for n in plan.neighbours(channel)}
    shape = region.geometry
    if isinstance(shape, Circle):
        channels -= own if distance_m + error_m <= shape.radius_m else set()
        shape = Circle(shape.lat, shape.lon, distance_m + error_m)
    elif distance_m and channels:
        rings = shapely.get_rings(polygons_of(region))
        bows = [lens for ring in rings for lens in lenses(shapely.get_coordinates(ring))]
        shape = widened(shapely.union_all([shape, *bows]), distance_m)
    if not channels:
        return None
    return Region(
        shape,
        tuple(channels),
        zone=True,
        start=region.start,
        end=region.end,
        name=f"{region.name} (adjacent)".lstrip(),
        source=region.source,
        file=region.file,
        drawing=region.drawing if shape is region.geometry else None,
        plan=plan.name,
    )
