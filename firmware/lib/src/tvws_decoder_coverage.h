/* Private: the area for which a payload is valid. It is a box, and may also have rings. */
#ifndef TVWS_DECODER_COVERAGE_H
#define TVWS_DECODER_COVERAGE_H

#include "tvws_decoder_geometry.h"

#define TVWS_TURN_E7 UINT32_C(3600000000)

/* The coverage, as seen from a position. */
typedef struct {
    uint32_t north_e7, east_e7; /* From the box's south-west corner to the position. */
    uint32_t height_e7, width_e7;
    /* The rest is set only if there are rings. Their grid has 32768 cells a side. */
    uint32_t row, column; /* The position's cell. */
    unsigned shift;       /* A cell is 2^shift bam wide. */
    int32_t x, y;         /* The vertex last read, in cells from the position's. */
} tvws_coverage;

/* Is the position inside? If so, `view` has been set. */
bool tvws_covers(tvws_db *db, int32_t lat_e7, int32_t lon_e7, tvws_coverage *view);

/* Reads vertex `i` of the rings. True if an edge joins it to the one before. */
bool tvws_read_ring_vertex(tvws_db *db, uint32_t i, tvws_coverage *view);

#endif
