"""What the Python interface refuses, and the cause that it gives."""

from math import inf, nan

import pytest
import shapely
from support import HOUR, ISSUED, KEY, encode, mixed_payload
from tvwscast import Area, Circle, InputError, Payload, Region, Separation, renew
from tvwscast.model.offsets import widened
from tvwscast.model.rules import Device

SPOT, BOX = Circle(0, 0, 1e3), shapely.box(0, 0, 1, 1)
BOW_TIE = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
REFUSALS = {
    "the latitude is nan, not a number": lambda: Circle(nan, 0, 1),
    "the longitude 200 is outside -180 to 180$": lambda: Circle(0, 200, 1),
    "the radius is inf, not a number": lambda: Circle(0, 0, inf),
    "beyond the limit of 85 degrees": lambda: Region(Circle(89.9, 0, 1e5), (20,)),
    "has no channel": lambda: Region(SPOT, ()),
    "channel 70 is outside 2-69": lambda: Region(SPOT, (20, 70)),
    "channel 20.5 is outside": lambda: Region(SPOT, (20.5,)),
    "only an exclusion zone": lambda: Region(SPOT, (20,), end=ISSUED),
    "ends before it starts": lambda: Region(SPOT, None, zone=True, start=ISSUED + HOUR, end=ISSUED),
    "must be a Circle, a Polygon": lambda: Region(BOX.boundary, (20,)),
    "not empty": lambda: Region(shapely.Polygon(), (20,)),
    "not valid: Self-intersection": lambda: Region(BOW_TIE, (20,)),
    "longitudes are not degrees": lambda: Region(shapely.box(600, 0, 601, 1), (20,)),
    "--area-margin-km takes 0 to .*, not -1": lambda: Area(BOX, -1),
    "there are 0 regions": lambda: encode([]),
    "read as a channel of the itu8 plan": lambda: encode([Region(SPOT, (30,), plan="itu8")]),
    "geodesic, passes the limit": lambda: encode([Region(shapely.box(0, 83, 120, 84), (20,))]),
    "a separation .* must be a number": lambda: Separation(-1),
    "an uncertainty must be a number": lambda: Device(30, 20, nan),
    "not a usable payload: damaged": lambda: Payload(mixed_payload()[:-1]).manifest,
    "radios would refuse sequence 1": lambda: renew(mixed_payload(), KEY, sequence=1),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_the_cause_is_named(cause):
    with pytest.raises(InputError, match=cause):
        REFUSALS[cause]()


def test_a_buffer_that_always_falls_short_is_not_used(monkeypatch):
    real = shapely.Polygon.buffer
    monkeypatch.setattr(shapely.Polygon, "buffer", lambda shape, by, **_: real(shape, by / 5))
    with pytest.raises(InputError, match="too ragged"):
        widened(BOX, 100)
