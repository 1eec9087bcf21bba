#include "tvws_permit_disc.h"

#include "tvws_decoder_coverage.h"

#define QUARTER_E7 INT32_C(900000000)

/* On WGS 84, a metre along a meridian is between these many 1e-7 degrees. So is a metre along a
 * parallel, once divided by the cosine of its latitude. */
#define LEAST_E7_PER_M 89
#define MOST_E7_PER_M 91

static int32_t cos_q30(uint32_t lat_e7) {
    return tvws_sin_q30(tvws_bam(tvws_signed((uint32_t)QUARTER_E7 - lat_e7)));
}

uint32_t tvws_distance_m(int32_t lat_e7, int32_t lon_e7, int32_t other_lat_e7,
                         int32_t other_lon_e7) {
    uint32_t lat = tvws_magnitude(lat_e7), other = tvws_magnitude(other_lat_e7);
    uint32_t east_e7 = tvws_apart(lon_e7, other_lon_e7);
    east_e7 = east_e7 > TVWS_TURN_E7 / 2 ? TVWS_TURN_E7 - east_e7 : east_e7;
    /* Degrees of longitude are longest where the way is nearest the equator. */
    uint32_t lowest_e7 = (lat_e7 < 0) != (other_lat_e7 < 0) ? 0 : lat < other ? lat : other;
    int32_t east_m = tvws_mul_q30((int32_t)(east_e7 / LEAST_E7_PER_M), cos_q30(lowest_e7));
    uint32_t x = tvws_magnitude(east_m) + 2,
             y = tvws_apart(lat_e7, other_lat_e7) / LEAST_E7_PER_M + 1;
    /* The longer side and 27/64 of the shorter is from 1 to 1.09 times the hypotenuse. */
    return x > y ? x + (27 * y + 63) / 64 : y + (27 * x + 63) / 64;
}

/* Does a span of the coverage's box, from `start_e7`, hold all within `pad_e7` of a point in it? */
static bool holds(uint32_t from_start_e7, uint32_t pad_e7, uint32_t span_e7) {
    return pad_e7 <= from_start_e7 && from_start_e7 + pad_e7 <= span_e7;
}

static bool box_holds(const tvws_coverage *view, uint32_t lat_pad_e7, uint32_t lon_pad_e7) {
    return holds(view->north_e7, lat_pad_e7, view->height_e7) &&
           (view->width_e7 >= TVWS_TURN_E7 || holds(view->east_e7, lon_pad_e7, view->width_e7));
}

/* Does the segment between two numbers stay more than `pad` from zero? */
static bool is_beyond(int32_t a, int32_t b, uint32_t pad) {
    return (a < 0) == (b < 0) && tvws_magnitude(a) > pad && tvws_magnitude(b) > pad;
}

/* In whole cells of the rings' grid, rounded up, but no more than the grid has. */
static uint32_t cells(uint32_t pad_e7, unsigned shift) {
    uint32_t count = ((pad_e7 + pad_e7 / 4 + 2) >> shift) + 1; /* 1e-7 degrees are 1.2 bam. */
    return count < 32768 ? count : 32768;
}

/* Does every edge of the coverage's rings miss the rectangle? It does if the two are apart along
 * either axis, or across the edge's own line. */
static bool rings_miss(tvws_db *db, tvws_coverage *view, uint32_t lat_pad_e7, uint32_t lon_pad_e7) {
    for (uint32_t i = 0; i < db->coverage_vertices; i++) {
        uint32_t x_pad = cells(lon_pad_e7, view->shift), y_pad = cells(lat_pad_e7, view->shift);
        int32_t ax = view->x, ay = view->y;
        bool is_edge = tvws_read_ring_vertex(db, i, view);
        int32_t bx = view->x, by = view->y;
        if (is_edge && !is_beyond(ax, bx, x_pad) && !is_beyond(ay, by, y_pad) &&
            tvws_apart(ax * by, ay * bx) <=
                x_pad * tvws_apart(ay, by) + y_pad * tvws_apart(ax, bx)) {
            return false;
        }
    }
    return true;
}

/* The disc lies in a rectangle of latitude and longitude. Its centre is covered, so all of it is
 * unless the coverage's boundary enters. */
tvws_status tvws_covers_disc(tvws_db *db, const tvws_request *request) {
    uint32_t lat_pad_e7 = request->uncertainty_m * MOST_E7_PER_M;
    uint32_t highest_e7 = tvws_magnitude(request->lat_e7) + lat_pad_e7;
    uint32_t cos_q8 = (uint32_t)cos_q30(highest_e7) >> 22;
    if (highest_e7 > TVWS_MAX_LAT_E7 || cos_q8 == 0) {
        return TVWS_OUTSIDE_COVERAGE;
    }
    uint32_t lon_pad_e7 = (lat_pad_e7 << 8) / cos_q8 + 1;
    tvws_coverage view;
    tvws_fill(&view, 0, sizeof view);
    bool covered = tvws_covers(db, request->lat_e7, request->lon_e7, &view) &&
                   box_holds(&view, lat_pad_e7, lon_pad_e7) &&
                   rings_miss(db, &view, lat_pad_e7, lon_pad_e7);
    return db->fault != TVWS_OK ? (tvws_status)db->fault
           : covered            ? TVWS_OK
                                : TVWS_OUTSIDE_COVERAGE;
}
