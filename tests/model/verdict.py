"""From a parsed payload and a request to a status and the free channels."""

from .arithmetic import bam, meridian, outline_touches, project, series_touches
from .parse import TURN, signed

_GAPS = ({4, 5}, {6, 7}, {13, 14})


def covers(p, lat_e7, lon_e7):
    south, west, height, width = p.box
    in_box = 0 <= lat_e7 - south <= height and (lon_e7 - west) % 3600000000 <= width
    if abs(lat_e7) > 850000000 or not in_box or not p.vertices:
        return abs(lat_e7) <= 850000000 and in_box
    row, column = (
        (bam(v) - origin) % TURN >> p.cell_shift
        for v, origin in zip((lat_e7, lon_e7), p.origin, strict=True)
    )
    count = ax = ay = 0
    for x, y in p.vertices:
        bx, by = x % 2**15 - column, y % 2**15 - row
        count += x < 2**15 and (ay > 0) != (by > 0) and (ax * by > ay * bx) == (by > 0)
        ax, ay = bx, by
    return max(row, column) < 2**15 and count % 2 == 1


def pads(lat, largest):
    reach, pad = (largest >> 8) + 1, 1
    while pad * ((meridian(lat)[0] >> 11) - reach - 1) < reach * 10431:
        pad += pad // 8 + 1
    return 7 * largest + 65535 >> 16, pad


def _status(p, r):
    if (
        abs(r.lat_e7) > 900000000
        or abs(r.lon_e7) > 1800000000
        or r.uncertainty_m + max(r.co_m, r.adjacent_m) > 100_000
        or (r.adjacent_m and not r.protect_adjacent)
    ):
        return "bad-query"
    if r.time_s == 0:
        return "no-clock"
    if not p.not_before <= r.time_s < p.not_after:
        return "not-yet-valid" if r.time_s < p.not_before else "expired"
    return "ok" if covers(p, r.lat_e7, r.lon_e7) else "outside-coverage"


def verdict(p, r):
    if (status := _status(p, r)) != "ok":
        return status, ()
    lat, lon, free = bam(r.lat_e7), bam(r.lon_e7), set(p.offered)
    largest = 16 * (r.uncertainty_m + max(r.co_m, r.adjacent_m))
    axes = list(enumerate(zip((lat, lon), pads(lat, largest), strict=True)))
    for e in p.entries:
        visited = all(
            ((angle >> 16) + pad - box[axis]) % 2**16 <= box[2 + axis] + 2 * pad
            for box in (e.box[:4], e.box[4:])
            for axis, (angle, pad) in axes
        )
        w = largest + e.margin + (2**24 if e.rings else e.radius + e.swing)
        near = abs(signed(lat - e.lat)) <= 7 * w and abs(signed(lon - e.lon)) <= 2**30
        if not (visited and e.active and near):
            continue
        at = project(lat, lon, e.lat, e.lon)
        if max(map(abs, at)) > w:
            continue
        touches = outline_touches if e.rings else series_touches
        if touches(e, at, 16 * (r.uncertainty_m + (r.co_m if e.kind == 0 else 0))):
            free -= e.channels
        adjacent = r.protect_adjacent and e.kind == 0
        if adjacent and touches(e, at, 16 * (r.uncertainty_m + r.adjacent_m)):
            pairs = [(n, n + step) for n in e.channels for step in (-1, 1)]
            free -= {m for n, m in pairs if p.plan != 1 or {n, m} not in _GAPS}
    return "ok", tuple(sorted(free))
