#include "tvws_permit_disc.h"

#include "tvws_decoder_geometry.h"

#define TURN_E7 UINT32_C(3600000000)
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
    east_e7 = east_e7 > TURN_E7 / 2 ? TURN_E7 - east_e7 : east_e7;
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
    return pad_e7 <= from_start_e7 && pad_e7 <= span_e7 - from_start_e7;
}

static bool box_holds(tvws_db *db, const tvws_request *at, uint32_t lat_pad_e7,
                      uint32_t lon_pad_e7) {
    uint32_t box[4]; /* South, west, height, width. */
    for (unsigned i = 0; i < 4; i++) {
        box[i] = tvws_read_le(db, TVWS_SHAPES, db->start[TVWS_SHAPES] + 4 * i, 4);
    }
    uint32_t east_e7 =
        (uint32_t)at->lon_e7 - box[1] + (at->lon_e7 < tvws_signed(box[1]) ? TURN_E7 : 0);
    return holds((uint32_t)at->lat_e7 - box[0], lat_pad_e7, box[2]) &&
           (box[3] >= TURN_E7 || (east_e7 <= box[3] && holds(east_e7, lon_pad_e7, box[3])));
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
static bool rings_miss(tvws_db *db, const tvws_request *at, uint32_t lat_pad_e7,
                       uint32_t lon_pad_e7) {
    uint32_t address = db->coverage;
    unsigned shift = (unsigned)tvws_read_le(db, TVWS_SITES, address + 8, 1) & 31;
    uint32_t row = (tvws_bam(at->lat_e7) - tvws_read_le(db, TVWS_SITES, address, 4)) >> shift;
    uint32_t column =
        (tvws_bam(at->lon_e7) - tvws_read_le(db, TVWS_SITES, address + 4, 4)) >> shift;
    uint32_t x_pad = cells(lon_pad_e7, shift), y_pad = cells(lat_pad_e7, shift);
    int32_t ax = 0, ay = 0;
    for (uint32_t i = 0; i < db->coverage_vertices; i++) {
        uint32_t vertex = tvws_read_le(db, TVWS_SITES, address + 9 + 4 * i, 4);
        int32_t bx = (int32_t)(vertex & 32767) - (int32_t)(column & 32767);
        int32_t by = (int32_t)(vertex >> 16 & 32767) - (int32_t)(row & 32767);
        bool starts_ring = (vertex & 32768) != 0;
        if (!starts_ring && !is_beyond(ax, bx, x_pad) && !is_beyond(ay, by, y_pad) &&
            tvws_apart(ax * by, ay * bx) <=
                x_pad * tvws_apart(ay, by) + y_pad * tvws_apart(ax, bx)) {
            return false;
        }
        ax = bx;
        ay = by;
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
    bool covered = box_holds(db, request, lat_pad_e7, lon_pad_e7) &&
                   (db->coverage_vertices == 0 || rings_miss(db, request, lat_pad_e7, lon_pad_e7));
    return db->fault != TVWS_OK ? (tvws_status)db->fault
           : covered            ? TVWS_OK
                                : TVWS_OUTSIDE_COVERAGE;
}
