/* Does a disc touch a shape? Any doubt answers yes. Coordinates stay below 2^27. */
#include "tvws_decoder_geometry.h"

#define TURN (UINT32_C(1) << 16)
#define COARSEST_ARC 13   /* log2 of an eighth of a turn. */
#define ROUGH_SAG_Q4 8192 /* A chord that sags more is not worth working out. */
#define GUARD 32          /* The sum of harmonics is worked in this fraction of a q4. */
#define MAX_SWING ((int32_t)TVWS_MAX_LENGTH_Q4)
#define MAX_SUM ((GUARD + 1) * MAX_SWING)

/* The series' curve at an angle, anticlockwise from east, by Horner's rule in complex numbers. */
void tvws_series_point(const tvws_entry *entry, uint32_t angle, tvws_point *point) {
    tvws_point unit_q30;
    tvws_direction(angle << 16, &unit_q30);
    int32_t real = 0, imaginary = 0;
    const int32_t *harmonics = entry->db->harmonics_q4;
    for (unsigned k = entry->order; k > 0; k--) {
        int32_t a = harmonics[2 * k - 2], b = harmonics[2 * k - 1];
        TVWS_ASSUME(harmonic, TVWS_BOUNDED(a, MAX_SWING) && TVWS_BOUNDED(b, MAX_SWING));
        int32_t x = real + GUARD * a, y = imaginary - GUARD * b;
        TVWS_ASSUME(partial_sum, TVWS_BOUNDED(x, MAX_SUM) && TVWS_BOUNDED(y, MAX_SUM));
        real = tvws_mul_q30(x, unit_q30.x) - tvws_mul_q30(y, unit_q30.y);
        imaginary = tvws_mul_q30(x, unit_q30.y) + tvws_mul_q30(y, unit_q30.x);
    }
    int32_t radius_q4 = (int32_t)entry->radius_q4 + real / GUARD;
    point->x = tvws_mul_q30(radius_q4, unit_q30.x);
    point->y = tvws_mul_q30(radius_q4, unit_q30.y);
}

static bool within(int32_t x, int32_t y, int32_t radius) {
    return tvws_dot(x, y, x, y) <= (int64_t)radius * radius;
}

static bool both_beyond(int32_t a, int32_t b, int32_t radius) {
    return (a > radius && b > radius) || (a < -radius && b < -radius);
}

/* Is the line through (x, y) with this direction within `distance` of the origin? The distance is
 * cross / length. Both are scaled, the first rounding down and the second up, until squares fit. */
static bool line_within(int32_t x, int32_t y, int32_t dx, int32_t dy, uint32_t distance) {
    int64_t cross = tvws_dot(x, y, dy, -dx);
    uint64_t area = (uint64_t)(cross < 0 ? -cross : cross),
             length2 = (uint64_t)tvws_dot(dx, dy, dx, dy);
    while (length2 >> 18) {
        length2 = (length2 + 3) >> 2;
        area >>= 1;
    }
    return area >> 32 == 0 && area * area <= length2 * distance * distance;
}

/* True if the edge comes within `distance_q4` (below 2^23) of `at`. Otherwise adds the edge's
 * share to the winding number about `at`, modulo 2^32, which no payload has the edges to reach. */
bool tvws_edge_hit(const tvws_point *from, const tvws_point *to, const tvws_point *at,
                   uint32_t distance_q4, uint32_t *winding) {
    int32_t ax = from->x - at->x, ay = from->y - at->y, bx = to->x - at->x, by = to->y - at->y;
    int32_t radius = (int32_t)distance_q4;
    if (both_beyond(ay, by, radius)) {
        return false;
    }
    if (!both_beyond(ax, bx, radius) &&
        (within(ax, ay, radius) || within(bx, by, radius) ||
         (tvws_dot(ax, ay, bx - ax, by - ay) < 0 && tvws_dot(bx, by, bx - ax, by - ay) > 0 &&
          line_within(ax, ay, bx - ax, by - ay, distance_q4)))) {
        return true;
    }
    if ((ay > 0) != (by > 0) && (tvws_dot(ax, ay, by, -bx) > 0) == (by > 0)) {
        *winding += by > 0 ? 1 : UINT32_MAX;
    }
    return false;
}

/* Within 4 units of the true sine, and twenty times as fast as tvws_sin_q30. */
static int32_t rough_sin_q14(uint32_t angle) {
    uint32_t x = (angle & TURN / 4 ? TURN / 4 - angle % (TURN / 4) : angle % (TURN / 4)),
             square = x * x >> 14;
    int32_t sine = (int32_t)(x * (25728 - (square * (10520 - (square * 1177 >> 14)) >> 14)) >> 14);
    return angle & TURN / 2 ? -sine : sine;
}

/* How far `at` is to the left of the line from the site at this angle, in sixteenths of a q4. */
static int32_t left_of(uint32_t angle, const tvws_point *at) {
    return at->y / 1024 * rough_sin_q14(angle + TURN / 4) - at->x / 1024 * rough_sin_q14(angle);
}

/* Walks round the site in slices. One that the disc misses by its direction alone is left out, and
 * the walk goes through the site instead. Any other is halved until its chord clears the disc by
 * its own sag, when it can stand in for its arc, for the distance and for the winding number. */
static bool slices_hit(const tvws_entry *entry, const tvws_point *at, uint32_t distance_q4) {
    static const tvws_point site = {0, 0};
    tvws_point from, to;
    tvws_copy_point(&from, &site);
    uint32_t winding = 0;
    bool on_curve = false;
    unsigned arc = COARSEST_ARC;
    /* Further than `clear` from a line, the whole disc is to one side. The slack is twice the error
     * of left_of. */
    uint32_t slack_q4 = (tvws_magnitude(at->x) + tvws_magnitude(at->y)) / 2048 + 4096;
    int32_t clear = (int32_t)((distance_q4 + slack_q4) * 16), left = left_of(0, at);
    for (uint32_t angle = 0; angle < TURN || on_curve;) {
        /* bend * 256 * (2 pi 2^arc / 65536)^2 / 8, with pi^2 / 2 rounded up to 5. */
        uint32_t sag_q4 = (20 * entry->bend >> 2 * (COARSEST_ARC - arc)) + 1;
        uint32_t end = angle + (UINT32_C(1) << arc);
        int32_t left_at_end = left_of(end, at);
        if (angle == TURN || left < -clear || left_at_end > clear) {
            if (on_curve && tvws_edge_hit(&from, &site, at, distance_q4, &winding)) {
                return true;
            }
            on_curve = false;
        } else if (sag_q4 > distance_q4 / 4 + ROUGH_SAG_Q4 && arc > 0) {
            arc--;
            continue;
        } else {
            if (!on_curve) {
                on_curve = true;
                tvws_series_point(entry, angle, &from);
                if (tvws_edge_hit(&site, &from, at, distance_q4, &winding)) {
                    return true;
                }
            }
            tvws_series_point(entry, end, &to);
            if (tvws_edge_hit(&from, &to, at, distance_q4 + sag_q4, &winding)) {
                /* TVWS_MAX_BEND makes the sag at most 2 by the time that `arc` is 0. */
                if (sag_q4 <= TVWS_FINEST_SAG_Q4 || arc == 0 ||
                    within(to.x - at->x, to.y - at->y, (int32_t)distance_q4)) {
                    return true;
                }
                arc--;
                continue;
            }
            tvws_copy_point(&from, &to);
        }
        angle = end;
        left = left_at_end;
        if (arc < COARSEST_ARC && (angle >> arc & 1) == 0) {
            arc++;
        }
    }
    return winding != 0;
}

bool tvws_series_hit(const tvws_entry *entry, const tvws_point *at, uint32_t distance_q4) {
    distance_q4 += entry->margin_q4;
    int32_t mean_q4 = (int32_t)(entry->radius_q4 + distance_q4),
            swing_q4 = (int32_t)entry->swing_q4;
    int32_t most_q4 = mean_q4 + swing_q4;
    if (!TVWS_BOUNDED(at->x, most_q4) || !TVWS_BOUNDED(at->y, most_q4)) {
        return false;
    }
    int32_t least_q4 = mean_q4 - swing_q4;
    int64_t range2 = tvws_dot(at->x, at->y, at->x, at->y);
    return range2 <= (int64_t)most_q4 * most_q4 &&
           ((least_q4 >= 0 && range2 <= (int64_t)least_q4 * least_q4) ||
            slices_hit(entry, at, distance_q4));
}
