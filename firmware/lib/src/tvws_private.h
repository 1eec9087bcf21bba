/* Private: what the decoder's source files share. Nothing here is a stable interface.
 *
 * Angles are "bam": 2^32 to a turn, so that longitudes wrap by themselves. Readers do not return
 * errors: they set db->fault and give zeros, and whoever started the walk checks it. */
#ifndef TVWS_PRIVATE_H
#define TVWS_PRIVATE_H

#include "tvws.h"
#include "tvws_format.h"

typedef struct {
    int32_t x, y; /* East and north. */
} tvws_point;

/* A place on the ellipsoid, with its distances from the axis and the equator's plane. */
typedef struct {
    uint32_t lat_bam, lon_bam;
    int32_t axis_q7, height_q7;
} tvws_place;

/* An entropy-coded stream in flash. */
typedef struct {
    uint8_t buffer[6];
    uint8_t unread, section;
    uint32_t state, address, left;
    tvws_db *db;
} tvws_stream;

/* A cursor in one block, and the entry under it. A series' harmonics are in the tvws_db; an
 * outline keeps the first vertex of its current ring there instead. */
typedef struct {
    uint8_t channels[TVWS_CHANNEL_BYTES];
    uint8_t left, kind, mode, order, channel, shift;
    uint8_t margin_q4; /* What the decoder adds for its own rounding. */
    bool first, moved, active;
    uint32_t lat_bam, lon_bam;
    uint32_t coarse;
    uint32_t radius_q4;       /* A series' mean radius, or an outline's width. */
    uint32_t swing_q4;        /* At least the largest departure from the mean radius. */
    uint32_t bend;            /* At least the curve's second derivative, in units of 256 q4. */
    uint32_t rings, vertices; /* What is left of an outline, and of its current ring. */
    tvws_point vertex;
    tvws_db *db;
    tvws_stream sites, shapes;
} tvws_entry;

/* One position under test. A scan takes several, so that a batch decodes each block once. */
typedef struct {
    tvws_verdict verdict;
    uint8_t status; /* A tvws_status. */
    bool in_block, in_reach;
    uint8_t known;    /* How many of the coordinates of `at` are for the current site. */
    uint16_t lon_pad; /* The largest disc's half-width, in index cells. */
    tvws_place place;
    tvws_point at;      /* In the current entry's plane. */
    int32_t winding[2]; /* Of an outline, for the co-channel and the adjacent-channel disc. */
} tvws_probe;

static inline uint32_t tvws_magnitude(int32_t value) {
    return value < 0 ? 0 - (uint32_t)value : (uint32_t)value;
}

/* Two's complement, without leaning on implementation-defined conversion. */
static inline int32_t tvws_signed(uint32_t value) {
    return value >> 31 ? -(int32_t)~value - 1 : (int32_t)value;
}

/* An assignment would cost a call of memcpy on some compilers. */
static inline void tvws_copy_point(tvws_point *to, const tvws_point *from) {
    to->x = from->x;
    to->y = from->y;
}

/* tvws_bytes.c */
uint32_t tvws_le(const uint8_t *bytes, unsigned size);
uint32_t tvws_crc32(const uint8_t *data, size_t size);
bool tvws_equal(const uint8_t *a, const uint8_t *b, size_t size);
void tvws_fill(void *to, uint8_t value, size_t size);
void tvws_copy(volatile uint8_t *to, const uint8_t *from, size_t size);
uint32_t tvws_at_most(tvws_db *db, uint32_t value, uint32_t limit);
void tvws_read(tvws_db *db, unsigned section, uint32_t address, uint8_t *buffer, size_t size);
uint32_t tvws_read_le(tvws_db *db, unsigned section, uint32_t address, unsigned size);

/* tvws_open.c */
tvws_status tvws_parse_manifest(const uint8_t *manifest, tvws_info *info);
bool tvws_trusts(const tvws_config *config, const uint8_t *manifest);
tvws_status tvws_check_section(const tvws_config *config, const uint8_t *manifest, unsigned section,
                               uint32_t address);
tvws_status tvws_attach(tvws_db *db, const tvws_config *config, const uint8_t *manifest,
                        uint32_t address);

/* tvws_stream.c */
void tvws_next_span(tvws_stream *stream, unsigned gap);
uint32_t tvws_bits(tvws_stream *stream, unsigned count);
bool tvws_bit(tvws_stream *stream);
uint32_t tvws_gamma(tvws_stream *stream);
uint32_t tvws_number(tvws_stream *stream, const tvws_table *table);

/* tvws_entry.c */
void tvws_block_begin(tvws_entry *entry);
bool tvws_next_entry(tvws_entry *entry);
bool tvws_next_vertex(tvws_entry *entry);

/* tvws_plane.c */
int32_t tvws_mul_q30(int32_t a, int32_t b);
void tvws_direction(uint32_t angle_bam, tvws_point *unit_q30);
uint32_t tvws_bam(int32_t degrees_e7);
int32_t tvws_sin_q30(uint32_t angle_bam);
void tvws_locate(tvws_place *place, uint32_t lat_bam, uint32_t lon_bam);
bool tvws_project(const tvws_entry *entry, tvws_probe *probe, uint32_t within_q4);

/* tvws_shape.c */
void tvws_series_point(const tvws_entry *entry, uint32_t angle, tvws_point *point);
bool tvws_series_hit(const tvws_entry *entry, const tvws_point *at, uint32_t distance_q4);
bool tvws_edge_hit(const tvws_point *from, const tvws_point *to, const tvws_point *at,
                   uint32_t distance_q4, int32_t *winding);

/* tvws_coverage.c */
bool tvws_covers(tvws_db *db, int32_t lat_e7, int32_t lon_e7);

/* tvws_index.c */
typedef struct {
    uint32_t block;
    uint16_t group_box[4], box[4]; /* South, west, height and width, in index cells. */
} tvws_walk;
void tvws_walk_begin(tvws_walk *walk, tvws_entry *entry, tvws_db *db);
bool tvws_next_block(tvws_walk *walk, tvws_entry *entry, tvws_probe *probes, size_t count,
                     uint32_t distance_q4);

/* tvws_query.c */
void tvws_probe_begin(tvws_db *db, const tvws_request *request, tvws_probe *probe);
void tvws_apply(tvws_entry *entry, const tvws_request *request, tvws_probe *probes, size_t count);
void tvws_scan(tvws_db *db, const tvws_request *request, tvws_probe *probes, size_t count);

#endif
