/* The input is a payload, whose last length, hashes and checksum are repaired. */
#include "common.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *bytes = memcpy(malloc(size + 1), data, size), choice[4] = {0};
    if (size >= TVWS_MANIFEST_BYTES) {
        put32(bytes + TVWS_AT_SECTIONS + TVWS_SECTION_RECORD_BYTES,
              (uint32_t)size - TVWS_MANIFEST_BYTES - tvws_le(bytes + TVWS_AT_SECTIONS, 4));
        repair(bytes);
        memcpy(choice, bytes + TVWS_AT_SIGNATURE, sizeof choice);
    }
    desktop_flash flash = {.bytes = bytes, .size = (uint32_t)size};
    tvws_config config = trusting(&flash);
    tvws_db db;
    tvws_open(&db, &config, 0, flash.size);
    query_around(&db, choice);
    assert(flash.misuses == 0);
    free(bytes);
    return 0;
}
