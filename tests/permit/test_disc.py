"""The permit's geometry, against PROJ and Shapely."""

import numpy as np
import pytest
import shapely
from pyproj import Geod
from support import ISSUED, NOW_S, opened
from tvwscast import Area, Circle, Region
from tvwscast_bindings import lib
from tvwscast_bindings.nmea import Fix
from tvwscast_bindings.permit import Permit

WGS84 = Geod(ellps="WGS84")


def e7(*degrees):
    return [round(value * 1e7) for value in degrees]


def test_a_distance_is_never_short_and_little_too_long():
    rng = np.random.default_rng(0)
    for _ in range(5000):
        lat, lon = rng.choice([0, rng.uniform(-90, 90)]), rng.choice([180, rng.uniform(-180, 180)])
        lon, lat, _ = WGS84.fwd(lon, lat, rng.uniform(0, 360), rng.uniform(0, 100))
        metres = 10 ** rng.uniform(0, 7.3)
        other_lon, other_lat, _ = WGS84.fwd(lon, lat, rng.uniform(0, 360), metres)
        found = lib.tvws_distance_m(*e7(lat, lon, other_lat, other_lon))
        assert found >= WGS84.inv(lon, lat, other_lon, other_lat)[2]
        assert metres > 1e5 or abs(lat) > 75 or found <= metres * 8 / 7 + 3


NOTCHED = shapely.box(10, 60, 12, 61) - shapely.Polygon([(11, 60.4), (10.99, 62), (11.01, 62)])
AREAS = {
    "a box": Area.box(-1, -1, 0.5, 0.5),
    "a box across 180": Area.box(179, -17, -179, -16),
    "a belt round the pole": Area.box(-180, 84, 180, 85),
    "a thin notch and a small hole": Area(NOTCHED - shapely.Point(10.5, 60.5).buffer(0.01)),
    "a triangle across 180": Area(shapely.Polygon([(179, -1), (181, -0.5), (180, 1)])),
    "a square of 2 km, turned": Area(shapely.Point(5, 5).buffer(0.013, quad_segs=1)),
}


@pytest.mark.parametrize("name", AREAS)
def test_all_of_the_disc_is_in_the_coverage(name):
    area, rng = AREAS[name], np.random.default_rng(1)
    inside = area.geometry.representative_point()
    tower = Region(Circle(inside.y, (inside.x + 180) % 360 - 180, 100), (2,))
    payload, granted = opened([tower], area=area, max_loss=50), []
    west, south, east, north = area.geometry.bounds
    for lon, lat in rng.uniform((west, south), (east, north), (300, 2)):
        radius_m, wrapped = int(10 ** rng.uniform(1, 4.8)), (lon + 180) % 360 - 180
        permit = Permit(payload._decoder)
        permit.take_fix(Fix(NOW_S, 0, *e7(lat, wrapped), radius_m))
        state = permit.update(0).state

        def is_covered(metres, lat=lat, lon=lon):
            x, y, _ = WGS84.fwd(*np.broadcast_arrays(lon, lat, np.arange(0, 360, 5), metres))
            disc = shapely.Polygon(np.c_[lon + (x - lon + 180) % 360 - 180, y])
            whole = shapely.box(-999, south, 999, north) if east - west >= 360 else area.geometry
            return whole.contains(disc) and set(payload.query_many(y, x, at=ISSUED).status) == {
                "ok"
            }

        assert is_covered(radius_m) if state == "ok" else not is_covered(1.6 * radius_m + 50)
        assert state in ("ok", "outside-coverage")
        granted.append(state == "ok")
    assert 0.1 < np.mean(granted) < 0.95
