/* Private: where a position lies in an entry's plane. */
#ifndef TVWS_DECODER_GEOMETRY_H
#define TVWS_DECODER_GEOMETRY_H

#include "tvws_decoder_entry.h"

/* A place on the ellipsoid, with its distances from the axis and the equator's plane. */
typedef struct {
    uint32_t lat_bam, lon_bam;
    int32_t axis_q7, height_q7;
} tvws_place;

/* One position under test. A scan takes several, so that a batch decodes each block once. */
typedef struct {
    tvws_verdict verdict;
    uint8_t status; /* A tvws_status. */
    bool in_block, in_reach;
    uint8_t known;    /* How many of the coordinates of `at` are for the current site. */
    uint16_t lon_pad; /* The largest disc's half-width, in index cells. */
    tvws_place place;
    tvws_point at;       /* In the current entry's plane. */
    uint32_t winding[2]; /* Of an outline, for the co-channel and the adjacent-channel disc. */
} tvws_probe;

/* tvws_decoder_plane.c */
int32_t tvws_mul_q30(int32_t a, int32_t b);
int64_t tvws_dot(int32_t ax, int32_t ay, int32_t bx, int32_t by);
void tvws_direction(uint32_t angle_bam, tvws_point *unit_q30);
uint32_t tvws_bam(int32_t degrees_e7);
int32_t tvws_sin_q30(uint32_t angle_bam);
void tvws_locate(tvws_place *place, uint32_t lat_bam, uint32_t lon_bam);
bool tvws_project(tvws_entry *entry, tvws_probe *probe, uint32_t within_q4);

/* tvws_decoder_shape.c */
void tvws_series_point(const tvws_entry *entry, uint32_t angle, tvws_point *point);
bool tvws_series_hit(const tvws_entry *entry, const tvws_point *at, uint32_t distance_q4);
bool tvws_edge_hit(const tvws_point *from, const tvws_point *to, const tvws_point *at,
                   uint32_t distance_q4, uint32_t *winding);

#endif
