/* Does a disc touch a shape? Any doubt answers yes. Coordinates stay below 2^27. */
#include "tvws_private.h"

#define TURN (UINT32_C(1) << 16)
#define COARSEST_ARC 13 /* log2 of an eighth of a turn. */

/* round(65536 sin(i pi / 512)) */
static const uint16_t sine_q16[256] = {
    0,     402,   804,   1206,  1608,  2010,  2412,  2814,  3216,  3617,  4019,  4420,  4821,
    5222,  5623,  6023,  6424,  6824,  7224,  7623,  8022,  8421,  8820,  9218,  9616,  10014,
    10411, 10808, 11204, 11600, 11996, 12391, 12785, 13180, 13573, 13966, 14359, 14751, 15143,
    15534, 15924, 16314, 16703, 17091, 17479, 17867, 18253, 18639, 19024, 19409, 19792, 20175,
    20557, 20939, 21320, 21699, 22078, 22457, 22834, 23210, 23586, 23961, 24335, 24708, 25080,
    25451, 25821, 26190, 26558, 26925, 27291, 27656, 28020, 28383, 28745, 29106, 29466, 29824,
    30182, 30538, 30893, 31248, 31600, 31952, 32303, 32652, 33000, 33347, 33692, 34037, 34380,
    34721, 35062, 35401, 35738, 36075, 36410, 36744, 37076, 37407, 37736, 38064, 38391, 38716,
    39040, 39362, 39683, 40002, 40320, 40636, 40951, 41264, 41576, 41886, 42194, 42501, 42806,
    43110, 43412, 43713, 44011, 44308, 44604, 44898, 45190, 45480, 45769, 46056, 46341, 46624,
    46906, 47186, 47464, 47741, 48015, 48288, 48559, 48828, 49095, 49361, 49624, 49886, 50146,
    50404, 50660, 50914, 51166, 51417, 51665, 51911, 52156, 52398, 52639, 52878, 53114, 53349,
    53581, 53812, 54040, 54267, 54491, 54714, 54934, 55152, 55368, 55582, 55794, 56004, 56212,
    56418, 56621, 56823, 57022, 57219, 57414, 57607, 57798, 57986, 58172, 58356, 58538, 58718,
    58896, 59071, 59244, 59415, 59583, 59750, 59914, 60075, 60235, 60392, 60547, 60700, 60851,
    60999, 61145, 61288, 61429, 61568, 61705, 61839, 61971, 62101, 62228, 62353, 62476, 62596,
    62714, 62830, 62943, 63054, 63162, 63268, 63372, 63473, 63572, 63668, 63763, 63854, 63944,
    64031, 64115, 64197, 64277, 64354, 64429, 64501, 64571, 64639, 64704, 64766, 64827, 64884,
    64940, 64993, 65043, 65091, 65137, 65180, 65220, 65259, 65294, 65328, 65358, 65387, 65413,
    65436, 65457, 65476, 65492, 65505, 65516, 65525, 65531, 65535};

/* value * sin(angle), to nearest. The interpolated sine is within 1.31 / 65536 of the truth. */
static int32_t times_sine(int32_t value, uint32_t angle) {
    uint32_t x = angle % (TURN / 4), sine = 65536;
    if (angle & TURN / 4) {
        x = TURN / 4 - x;
    }
    if (x < TURN / 4) {
        uint32_t low = sine_q16[x / 64], high = x / 64 < 255 ? sine_q16[x / 64 + 1] : sine;
        sine = low + ((high - low) * (x % 64) + 32) / 64;
    }
    uint32_t size = tvws_magnitude(value);
    int32_t product = (int32_t)((size >> 16) * sine + (((size & 0xFFFF) * sine + 0x8000) >> 16));
    return (value < 0) != ((angle & TURN / 2) != 0) ? -product : product;
}

/* The series' curve at `angle`: 65536 to a turn, anticlockwise from east. */
void tvws_series_point(const tvws_entry *entry, uint32_t angle, tvws_point *point) {
    const int32_t *harmonics = entry->db->harmonics_q4;
    int32_t radius_q4 = (int32_t)entry->radius_q4;
    uint32_t phase = 0;
    for (unsigned k = 0; k < entry->order; k++) {
        phase += angle;
        radius_q4 += times_sine(*harmonics++, phase + TURN / 4);
        radius_q4 += times_sine(*harmonics++, phase);
    }
    point->x = times_sine(radius_q4, angle + TURN / 4);
    point->y = times_sine(radius_q4, angle);
}

static int64_t dot(int32_t ax, int32_t ay, int32_t bx, int32_t by) {
    return (int64_t)ax * bx + (int64_t)ay * by;
}

static bool within(int32_t x, int32_t y, int32_t radius) {
    return dot(x, y, x, y) <= (int64_t)radius * radius;
}

static bool both_beyond(int32_t a, int32_t b, int32_t radius) {
    return (a > radius && b > radius) || (a < -radius && b < -radius);
}

/* True if the edge comes within `distance_q4` (below 2^23) of `at`. Otherwise adds the edge's
 * share to the winding number about `at`. */
bool tvws_edge_hit(const tvws_point *from, const tvws_point *to, const tvws_point *at,
                   uint32_t distance_q4, int32_t *winding) {
    int32_t ax = from->x - at->x, ay = from->y - at->y, bx = to->x - at->x, by = to->y - at->y;
    int32_t radius = (int32_t)distance_q4;
    if (both_beyond(ay, by, radius)) {
        return false;
    }
    int64_t cross = dot(ax, ay, by, -bx);
    if (!both_beyond(ax, bx, radius)) {
        if (within(ax, ay, radius) || within(bx, by, radius)) {
            return true;
        }
        if (dot(ax, ay, bx - ax, by - ay) < 0 && dot(bx, by, bx - ax, by - ay) > 0) {
            /* The distance is cross / length. Scale both down, the first rounding down and the
             * second up, until their squares fit. */
            uint64_t area = (uint64_t)(cross < 0 ? -cross : cross);
            uint64_t length2 = (uint64_t)dot(bx - ax, by - ay, bx - ax, by - ay);
            while (length2 >> 18) {
                length2 = (length2 + 3) >> 2;
                area >>= 1;
            }
            if (area >> 32 == 0 && area * area <= length2 * distance_q4 * distance_q4) {
                return true;
            }
        }
    }
    if (ay <= 0 && by > 0 && cross > 0) {
        ++*winding;
    } else if (ay > 0 && by <= 0 && cross < 0) {
        --*winding;
    }
    return false;
}

/* Walks round the curve in chords, halving those that come too near to be sure of. A chord that
 * clears the disc by its own sag can stand in for its arc, both for the distance and for the
 * winding number. */
bool tvws_series_hit(const tvws_entry *entry, const tvws_point *at, uint32_t distance_q4) {
    distance_q4 += entry->margin_q4;
    int32_t mean_q4 = (int32_t)(entry->radius_q4 + distance_q4), swing = (int32_t)entry->swing_q4;
    if (!within(at->x, at->y, mean_q4 + swing)) {
        return false;
    }
    if (mean_q4 >= swing && within(at->x, at->y, mean_q4 - swing)) {
        return true;
    }
    tvws_point from, to;
    int32_t winding = 0;
    unsigned arc = COARSEST_ARC;
    tvws_series_point(entry, 0, &from);
    for (uint32_t angle = 0; angle < TURN;) {
        /* bend * 256 * (2 pi 2^arc / 65536)^2 / 8, with pi^2 / 2 rounded up to 5. */
        uint32_t sag_q4 = (20 * entry->bend >> 2 * (COARSEST_ARC - arc)) + 1;
        tvws_series_point(entry, angle + (UINT32_C(1) << arc), &to);
        if (sag_q4 > TVWS_MAX_WIDTH_Q4 ||
            tvws_edge_hit(&from, &to, at, distance_q4 + sag_q4, &winding)) {
            if (sag_q4 <= TVWS_FINEST_SAG_Q4 ||
                within(to.x - at->x, to.y - at->y, (int32_t)distance_q4)) {
                return true;
            }
            arc--; /* TVWS_MAX_BEND makes the sag at most 2 by the time that this is 0. */
        } else {
            from = to;
            angle += UINT32_C(1) << arc;
            if (arc < COARSEST_ARC && (angle >> arc & 1) == 0) {
                arc++;
            }
        }
    }
    return winding != 0;
}
