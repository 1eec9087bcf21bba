/* Private: the walk through the index, and what each entry does to a verdict. */
#ifndef TVWS_DECODER_SCAN_H
#define TVWS_DECODER_SCAN_H

#include "tvws_decoder_geometry.h"

/* tvws_decoder_index.c */
typedef struct {
    uint32_t block, amendment_address;
    uint32_t sites_block; /* The sites stream lags: it moves on only to a block that is wanted. */
    uint16_t group_box[4], box[4]; /* South, west, height and width, in index cells. */
} tvws_walk;
void tvws_walk_begin(tvws_walk *walk, tvws_entry *entry, tvws_db *db);
bool tvws_next_block(tvws_walk *walk, tvws_entry *entry, tvws_probe *probes, size_t count,
                     uint32_t distance_q4);

/* tvws_decoder_query.c */
void tvws_probe_begin(tvws_db *db, const tvws_request *request, tvws_probe *probe);
void tvws_apply(tvws_entry *entry, const tvws_request *request, tvws_probe *probes, size_t count);
void tvws_scan(tvws_db *db, const tvws_request *request, tvws_probe *probes, size_t count);

#endif
