/* Callbacks that may do anything that their contracts allow. Frama-C checks that the library keeps
 * its side: each pointer is good for its size.
 *
 * paths 3000: tvws_fill
 * paths 200: tvws_copy
 * paths 20: tvws_le tvws_read tvws_sin_q30
 * paths 10: tvws_parse_manifest
 * paths 4: tvws_magnitude tvws_at_most read_any tvws_check_section
 * results: read_any tvws_parse_manifest
 */
#include "tvws.h"

/* decoder.c proves this for any request, on a db that is all zeros or has been opened. */
/*@ requires \valid(db) && \valid_read(request) && \valid(verdict);
    requires \initialized(&request->time_s) && \initialized(&request->protect_adjacent);
    requires \initialized(&request->lat_e7) && \initialized(&request->lon_e7);
    requires \initialized(&request->uncertainty_m);
    requires \initialized(&request->co_m) && \initialized(&request->adjacent_m);
    assigns \result, *verdict, db->fault, db->harmonics_q4[..] \from \nothing;
    ensures \initialized(&verdict->free[0 .. TVWS_CHANNEL_BYTES - 1]); */
tvws_status tvws_query(tvws_db *db, const tvws_request *request, tvws_verdict *verdict);

/*@ assigns \result \from \nothing; */
uint64_t anything(void);

/*@ requires \valid(buffer + (0 .. size - 1));
    assigns buffer[0 .. size - 1] \from \nothing;
    ensures \initialized(buffer + (0 .. size - 1)); */
void overwrite(uint8_t *buffer, size_t size);

/*@ requires \valid_read(data + (0 .. size - 1));
    assigns \nothing; */
void look_at(const uint8_t *data, size_t size);

/* A read that fails may leave the buffer as it was, or write to it. */
static bool read_any(void *context, uint32_t address, uint8_t *buffer, size_t size) {
    if (anything()) {
        return false;
    }
    overwrite(buffer, size);
    return anything();
}

static void begin_any(void *context) {
}

static void update_any(void *context, const uint8_t *data, size_t size) {
    look_at(data, size);
}

static void end_any(void *context, uint8_t digest[TVWS_DIGEST_BYTES]) {
    overwrite(digest, TVWS_DIGEST_BYTES);
}

static bool verify_any(void *context, const uint8_t *key, const uint8_t *message, size_t size,
                       const uint8_t *signature) {
    look_at(key, TVWS_KEY_BYTES);
    look_at(message, size);
    look_at(signature, TVWS_SIGNATURE_BYTES);
    return anything();
}

static uint8_t key[TVWS_KEY_BYTES];
static tvws_config config = {NULL, read_any, begin_any, update_any, end_any, verify_any};

static void configure(void) {
    /* Bounds for Eva to try: the last table, and the size of a frame. */
    /*@ widen_hints global: "all", 31, 32, 64, 200; */
    overwrite(key, sizeof key);
    config.keys[0] = anything() ? key : NULL;
    config.keys[1] = anything() ? key : NULL;
    config.skip_signature = anything();
    config.second_key_role = anything() ? TVWS_SPARE_KEY : 0;
}

static tvws_request any_request(void) {
    return (tvws_request){anything(), anything(), anything(), anything(),
                          anything(), anything(), anything()};
}
