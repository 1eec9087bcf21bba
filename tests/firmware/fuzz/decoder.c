/* The input is a payload, whose last length, hashes and checksum are repaired. Every hash is zero,
 * so that any section reaches the parser. The seeds are the conformance vectors.
 *
 * reaches: tvws_series_point tvws_next_vertex read_amendment_block
 */
#include "common.h"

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

static void repair(uint8_t *manifest) {
    for (unsigned section = 0; section < 2; section++) {
        memset(manifest + TVWS_AT_SECTIONS + 4 + section * TVWS_SECTION_RECORD_BYTES, 0,
               TVWS_HASH_BYTES);
    }
    put_le(manifest + TVWS_AT_CRC, tvws_crc32(manifest, TVWS_AT_CRC), 4);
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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *bytes = memcpy(malloc(size + 1), data, size), choice[4] = {0};
    if (size >= TVWS_MANIFEST_BYTES) {
        put_le(bytes + TVWS_AT_SECTIONS + TVWS_SECTION_RECORD_BYTES,
               (uint32_t)size - TVWS_MANIFEST_BYTES - tvws_le(bytes + TVWS_AT_SECTIONS, 4), 4);
        repair(bytes);
        memcpy(choice, bytes + TVWS_AT_SIGNATURE, sizeof choice);
    }
    desktop_flash flash = {.bytes = bytes, .size = (uint32_t)size};
    tvws_config config = {&flash, desktop_read, no_begin, no_update, zero_end, NULL, {0}, true};
    tvws_db db;
    tvws_open(&db, &config, 0, flash.size);
    query_around(&db, choice);
    assert(flash.misuses == 0);
    free(bytes);
    return 0;
}
