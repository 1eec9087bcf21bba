"""The reference arithmetic."""

from .parse import TURN


def div(a, b):
    return -(-a // b) if a < 0 else a // b


def mul(a, b):
    return div(a * b, 2**30)


def bam(e7):
    return div(e7 * 2562047788, 2**31) % TURN


def _fold(t, quarter):
    """The angle in the first quadrant with the same sine, and the sine's sign."""
    quadrant, x = divmod(t % (4 * quarter), quarter)
    return quarter - x if quadrant % 2 else x, -1 if quadrant >= 2 else 1


def sin(t):
    (x, sign), s = _fold(t, 2**30), 61
    for c in (3864, 172272, 5026995, 85569306, 693598668, 1686629713):
        s = c - mul(s, mul(x, x))
    return sign * mul(s, x)


def cos(t):
    return sin(t + 2**30)


def meridian(lat):
    u = mul(mul(sin(lat), sin(lat)), 7188036)
    n = 816401536 + mul(816401536, mul(u, 2**29 + mul(u, 3 * 2**27 + div(5 * u, 16))))
    return mul(n, cos(lat)), mul(mul(n, 2**30 - 7188036), sin(lat))


def project(lat, lon, site_lat, site_lon):
    (axis, height), (site_axis, site_height) = meridian(lat), meridian(site_lat)
    out = mul(axis, cos(lon - site_lon)) - site_axis
    y = mul(cos(site_lat), height - site_height) - mul(sin(site_lat), out)
    return div(mul(axis, sin(lon - site_lon)), 8), div(y, 8)


def edge(start, end, at, d):
    """Whether it hits, and if not, its share of the winding."""
    ax, ay, bx, by = start[0] - at[0], start[1] - at[1], end[0] - at[0], end[1] - at[1]
    ex, ey = bx - ax, by - ay
    if max(min(ax, bx), min(ay, by), -max(ax, bx), -max(ay, by)) <= d:
        area, length2 = abs(ax * ey - ay * ex), ex * ex + ey * ey
        while length2 >= 2**18:
            length2, area = length2 + 3 >> 2, area >> 1
        line = area < 2**32 and area**2 <= length2 * d * d
        beside = ax * ex + ay * ey < 0 < bx * ex + by * ey
        if min(ax * ax + ay * ay, bx * bx + by * by) <= d * d or (beside and line):
            return True, 0
    crosses = (ay > 0) != (by > 0) and (ax * by > ay * bx) == (by > 0)
    return False, crosses * (1 if by > 0 else -1)


def point(entry, t):
    c, s, re, im = cos(t << 16), sin(t << 16), 0, 0
    for k in reversed(range(0, len(entry.harmonics), 2)):
        x, y = re + 32 * entry.harmonics[k], im - 32 * entry.harmonics[k + 1]
        re, im = mul(x, c) - mul(y, s), mul(x, s) + mul(y, c)
    r = entry.radius + div(re, 32)
    return mul(r, c), mul(r, s)


def rough(t):
    x, sign = _fold(t, 2**14)
    q = x * x >> 14
    return sign * (x * (25728 - (q * (10520 - (q * 1177 >> 14)) >> 14)) >> 14)


def outline_touches(entry, at, disc):
    results = [
        edge(a, b, at, disc + entry.radius + entry.margin)
        for ring in entry.rings
        for a, b in zip(ring, ring[1:] + ring[:1], strict=True)
    ]
    return any(hit for hit, _ in results) or sum(turn for _, turn in results) != 0


def series_touches(entry, at, disc):
    d, (x, y) = disc + entry.margin, at
    inner = entry.radius + d - entry.swing
    if x * x + y * y > (entry.radius + d + entry.swing) ** 2:
        return False
    if inner >= 0 and x * x + y * y <= inner**2:
        return True
    clear, winding = 16 * (d + (abs(x) + abs(y)) // 2048 + 4096), 0

    def left(t):
        return div(y, 1024) * rough(t + 2**14) - div(x, 1024) * rough(t)

    def hits(a, b, within):
        nonlocal winding
        hit, turn = edge(a, b, at, within)
        winding += turn
        return hit

    t, arc, start = 0, 13, None
    while t < 2**16 or start:
        sag, end = (20 * entry.bend >> 2 * (13 - arc)) + 1, t + 2**arc
        if t == 2**16 or left(t) < -clear or left(end) > clear:
            if start and hits(start, (0, 0), d):
                return True
            start = None
        elif sag > d // 4 + 8192:
            arc -= 1
            continue
        else:
            if not start and hits((0, 0), start := point(entry, t), d):
                return True
            to = point(entry, end)
            if hits(start, to, d + sag):
                if sag <= 4 or (to[0] - x) ** 2 + (to[1] - y) ** 2 <= d * d:
                    return True
                arc -= 1
                continue
            start = to
        t = end
        arc += arc < 13 and not t >> arc & 1
    return winding != 0
