#include "tvws_decoder_coverage.h"

#define GRID_CELLS UINT32_C(32768)

static bool in_box(tvws_db *db, int32_t lat_e7, int32_t lon_e7, tvws_coverage *view) {
    uint32_t box[4]; /* South, west, height, width. */
    for (unsigned i = 0; i < 4; i++) {
        box[i] = tvws_read_le(db, TVWS_SHAPES, db->start[TVWS_SHAPES] + 4 * i, 4);
    }
    view->north_e7 = (uint32_t)lat_e7 - box[0];
    view->east_e7 = (uint32_t)lon_e7 - box[1] + (lon_e7 < tvws_signed(box[1]) ? TVWS_TURN_E7 : 0);
    view->height_e7 = box[2];
    view->width_e7 = box[3];
    return view->north_e7 <= box[2] && (view->east_e7 <= box[3] || view->east_e7 == TVWS_TURN_E7);
}

bool tvws_read_ring_vertex(tvws_db *db, uint32_t i, tvws_coverage *view) {
    uint8_t vertex[4];
    tvws_read(db, TVWS_SITES, db->coverage + 9 + 4 * i, vertex, sizeof vertex);
    view->x = (vertex[0] | (int32_t)(vertex[1] & 127) << 8) - (int32_t)view->column;
    view->y = (vertex[2] | (int32_t)(vertex[3] & 127) << 8) - (int32_t)view->row;
    return vertex[1] < 128;
}

/* Even-odd. The encoder has drawn the rings far enough inside the operator's area that it does not
 * matter where in its cell a position is. */
static bool in_rings(tvws_db *db, int32_t lat_e7, int32_t lon_e7, tvws_coverage *view) {
    uint32_t address = db->coverage;
    unsigned shift = (unsigned)tvws_read_le(db, TVWS_SITES, address + 8, 1) & 31;
    uint32_t row = (tvws_bam(lat_e7) - tvws_read_le(db, TVWS_SITES, address, 4)) >> shift;
    uint32_t column = (tvws_bam(lon_e7) - tvws_read_le(db, TVWS_SITES, address + 4, 4)) >> shift;
    if (row >= GRID_CELLS || column >= GRID_CELLS) {
        return false;
    }
    view->shift = shift;
    view->row = row;
    view->column = column;
    view->x = view->y = 0;
    bool inside = false;
    for (uint32_t i = 0; i < db->coverage_vertices; i++) {
        int32_t ax = view->x, ay = view->y;
        if (tvws_read_ring_vertex(db, i, view) && (ay > 0) != (view->y > 0) &&
            (ax * view->y > ay * view->x) == (view->y > 0)) {
            inside = !inside;
        }
    }
    return inside;
}

bool tvws_covers(tvws_db *db, int32_t lat_e7, int32_t lon_e7, tvws_coverage *view) {
    return tvws_magnitude(lat_e7) <= TVWS_MAX_LAT_E7 && in_box(db, lat_e7, lon_e7, view) &&
           (db->coverage_vertices == 0 || in_rings(db, lat_e7, lon_e7, view));
}
