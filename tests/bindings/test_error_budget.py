"""The bounds of docs/safety.md, against floating point and pyproj."""

import math

import numpy as np
import shapely
from model.arithmetic import rough
from pyproj import Transformer
from support import away
from tvwscast_bindings import ffi, lib


def test_sine_is_within_12_units():
    angles = np.random.default_rng(0).integers(0, 2**32, 200_000)
    got = np.array([lib.tvws_sin_q30(angle) for angle in angles.tolist()])
    assert np.abs(got - 2**30 * np.sin(angles * 2 * np.pi / 2**32)).max() <= 12


def test_rough_sine_is_within_4_units():
    assert max(abs(rough(t) - 2**14 * math.sin(t * math.tau / 2**16)) for t in range(2**16)) <= 4


def test_a_projected_position_is_within_the_frame_error():
    rng, worst = np.random.default_rng(1), 0
    for site_lat, site_lon in rng.integers((-1e9, -(2**31)), (1e9, 2**31), (60, 2)).tolist():
        lat_0, lon_0 = site_lat * 360 / 2**32, site_lon * 360 / 2**32
        truth = Transformer.from_pipeline(f"+proj=ortho +ellps=WGS84 +{lat_0=} +{lon_0=}")
        entry = ffi.new("tvws_entry *", {"lat_bam": site_lat % 2**32, "lon_bam": site_lon % 2**32})
        for bearing, metres in rng.uniform(0, (360, 660e3), (100, 2)):
            lat, lon = away(lat_0, lon_0, bearing, metres)
            probe = ffi.new("tvws_probe *")
            place = (lib.tvws_bam(round(v * 1e7)) for v in (lat, (lon + 180) % 360 - 180))
            lib.tvws_locate(ffi.addressof(probe, "place"), *place)
            assert lib.tvws_project(entry, probe, 2**26)
            x, y = truth.transform(lon, lat)
            worst = max(worst, math.hypot(probe.at.x - 16 * x, probe.at.y - 16 * y))
    assert 0 < worst <= lib.TVWS_FRAME_ERROR_Q4


def test_a_disc_that_touches_any_series_hits_it():
    """Wild curves, with loops and negative radii. Only the curve's own margin is added."""
    rng, db, hits = np.random.default_rng(2), ffi.new("tvws_db *"), []
    for _ in range(60):
        order, radius = int(rng.integers(1, 49)), int(10 ** rng.uniform(3, 6.7))
        k = np.arange(1, order + 1)
        a, b = np.rint(rng.normal(0, radius * rng.uniform(0, 0.5) / k**1.2, (2, order))).astype(int)
        sizes = abs(a) + abs(b) - np.minimum(abs(a), abs(b)) // 2
        bend = (radius >> 8) + 1 + int((k * k + 1) @ (sizes + 255 >> 8))
        if bend > lib.TVWS_MAX_BEND or sizes.sum() > lib.TVWS_MAX_LENGTH_Q4:
            continue
        db.harmonics_q4[0 : 2 * order] = np.column_stack([a, b]).ravel().tolist()
        fields = {"order": order, "radius_q4": radius, "swing_q4": sizes.sum(), "bend": bend}
        margin = 5 + order // 8 + (bend >> 18)
        entry = ffi.new("tvws_entry *", fields | {"db": db, "margin_q4": margin})
        spectrum = np.append(2 * radius, a - 1j * b) * 2**14
        curve = np.fft.irfft(spectrum, 2**15) * np.exp(2j * np.pi * np.arange(2**15) / 2**15)
        xy = np.column_stack([curve.real, curve.imag])
        tree = shapely.STRtree(shapely.points(xy))
        for near in rng.choice(xy, 100) + rng.normal(0, 10 ** rng.uniform(0, 5.4), (100, 2)):
            at = np.rint(near).astype(int).tolist()
            (gap,) = tree.query_nearest(shapely.Point(at), return_distance=True)[1]
            hits.append(lib.tvws_series_hit(entry, ffi.new("tvws_point *", at), math.ceil(gap)))
    assert len(hits) > 3000 and all(hits)
