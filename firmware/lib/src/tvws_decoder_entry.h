/* Private: coded streams, and the entries in them.
 *
 * Angles are "bam": 2^32 to a turn, so that longitudes wrap by themselves. */
#ifndef TVWS_DECODER_ENTRY_H
#define TVWS_DECODER_ENTRY_H

#include "tvws_decoder_bytes.h"

typedef struct {
    int32_t x, y; /* East and north. */
} tvws_point;

/* An entropy-coded stream in flash. */
typedef struct {
    uint8_t buffer[16];
    uint8_t next; /* The buffer's bytes from this one on are unread. */
    uint8_t section;
    uint32_t state, address, left;
    const tvws_table *tables;
    const uint8_t *slots; /* Where each of the format's tables is among those. */
    tvws_db *db;
} tvws_stream;

/* The state to decode from. A macro, since at -Os a function would be called. */
#define TVWS_FULL_STATE(s) ((s)->state >> TVWS_STATE_BITS ? (s)->state : tvws_refilled(s))

/* A cursor in one block, and the entry under it. A series' harmonics are in the tvws_db, to
 * spare the stack. */
typedef struct {
    uint8_t channels[TVWS_CHANNEL_BYTES];
    uint8_t left, kind, mode, order, channel, shift;
    uint8_t margin_q4; /* What the decoder adds for its own rounding. */
    bool first, moved, active, withdrawn;
    bool skimmed; /* The swing and the margin are too large, and the bend is not known. */
    bool located; /* Are the next three for this site? They serve every probe of a batch. */
    int32_t axis_q7, height_q7;
    tvws_point up_q30;
    uint32_t lat_bam, lon_bam;
    uint32_t coarse;
    uint32_t radius_q4;       /* A series' mean radius, or an outline's width. */
    uint32_t swing_q4;        /* At least the largest departure from the mean radius. */
    uint32_t bend;            /* At least the curve's second derivative, in units of 256 q4. */
    uint32_t rings, vertices; /* What is left of an outline, and of its current ring. */
    tvws_point vertex, ring_start;
    uint64_t start_s, end_s; /* Of a timed zone. */
    /* The rest lasts from block to block. */
    tvws_db *db;
    uint32_t number;     /* 128 times its block's, plus its place there, counting from 1. */
    uint32_t withdrawal; /* The number of the next entry that the amendment withdraws. */
    uint32_t withdrawal_address;
    tvws_stream sites, shapes;
} tvws_entry;

/* An assignment would cost a call of memcpy on some compilers. */
static inline void tvws_copy_point(tvws_point *to, const tvws_point *from) {
    to->x = from->x;
    to->y = from->y;
}

/* tvws_decoder_stream.c */
void tvws_next_span(tvws_stream *stream, unsigned gap);
uint32_t tvws_refilled(tvws_stream *stream);
uint32_t tvws_bits(tvws_stream *stream, unsigned count);
uint32_t tvws_gamma(tvws_stream *stream);
uint32_t tvws_number(tvws_stream *stream, unsigned table, uint32_t limit);

/* tvws_decoder_series.c */
uint32_t tvws_add_harmonics(tvws_stream *stream, unsigned order, unsigned inherit,
                            unsigned step_code);

/* tvws_decoder_entry.c */
void tvws_block_begin(tvws_entry *entry);
bool tvws_skim_entry(tvws_entry *entry);
void tvws_bound_entry(tvws_entry *entry);
bool tvws_next_entry(tvws_entry *entry);
bool tvws_next_vertex(tvws_entry *entry);

#endif
