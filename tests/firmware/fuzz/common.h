/* What the two fuzz targets share. Every hash is zero, so that any section reaches the parser. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "desktop.h"

static void no_begin(void *context) {
    (void)context;
}

static void no_update(void *context, const uint8_t *data, size_t size) {
    (void)context, (void)data, (void)size;
}

static void zero_end(void *context, uint8_t digest[TVWS_DIGEST_BYTES]) {
    (void)context;
    memset(digest, 0, TVWS_DIGEST_BYTES);
}

static tvws_config trusting(desktop_flash *flash) {
    return (tvws_config){flash, desktop_read, no_begin, no_update, zero_end, NULL, {0}, true};
}

static void put32(uint8_t *to, uint32_t value) {
    for (unsigned i = 0; i < 4; i++) {
        to[i] = (uint8_t)(value >> 8 * i);
    }
}

static void repair(uint8_t *manifest) {
    for (unsigned section = 0; section < 2; section++) {
        memset(manifest + TVWS_AT_SECTIONS + 4 + section * TVWS_SECTION_RECORD_BYTES, 0,
               TVWS_HASH_BYTES);
    }
    put32(manifest + TVWS_AT_CRC, tvws_crc32(manifest, TVWS_AT_CRC));
}

static int32_t e7(uint32_t bam) {
    return (int32_t)((int64_t)tvws_signed(bam) * 3600000000 / 4294967296);
}

/* Queries near the first few sites, as the four bytes of `choice` say. */
static void query_around(tvws_db *db, const uint8_t *choice) {
    tvws_request requests[6] = {{.time_s = 1}};
    unsigned count = 1;
    tvws_walk walk;
    tvws_entry entry;
    tvws_walk_begin(&walk, &entry, db);
    while (db->open && count < 6 && tvws_next_block(&walk, &entry, NULL, 0, 0)) {
        tvws_block_begin(&entry);
        while (count < 6 && tvws_next_entry(&entry)) {
            uint32_t size = entry.radius_q4 / 8 + 1;
            requests[count] = (tvws_request){db->info.not_before_s,
                                             e7(entry.lat_bam + (choice[0] - 128u) * size / 2),
                                             e7(entry.lon_bam + (choice[1] - 128u) * size / 2),
                                             choice[2],
                                             count % 2 * 390u * choice[2],
                                             390u * choice[3],
                                             true};
            count++;
        }
    }
    while (count-- > 0) {
        tvws_verdict verdict;
        tvws_status status = tvws_query(db, &requests[count], &verdict);
        for (unsigned i = 0; i < TVWS_CHANNEL_BYTES; i++) {
            assert((verdict.free[i] & ~(status == TVWS_OK ? db->info.offered[i] : 0)) == 0);
        }
    }
}
