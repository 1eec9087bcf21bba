/* What the receiver's harnesses share. Together they are a proof by induction:
 *
 *   startup.c    A receiver starts `ready`, and its `gathering` is in order.
 *   frames.c     Any byte keeps both, if the steps that it calls on do.
 *   decisions.c  Those steps keep it `ready`, and neither read nor write what is being gathered.
 *
 * The last size of frame buffer is past the largest frame, and holds symbols of up to 2^10 - 1
 * bytes.
 *
 * builds: -DFRAME_BYTES=48 -DFRAME_BYTES=200 -DFRAME_BYTES=1034
 * paths 20: tvws_flash_read read_bytes tvws_read_record read_log
 * paths 10: tvws_load_newest
 * paths 4: tvws_is_blank
 * results: tvws_flash_read read_bytes tvws_read_record read_log
 */
#include "tvws_receiver_private.h"
#include "world.h"

#define MOST_SYMBOL_BYTES (FRAME_BYTES - TVWS_FRAME_HEADER_BYTES - 4)

static bool erase_any(void *context, uint32_t address) {
    return anything();
}

static bool program_any(void *context, uint32_t address, const uint8_t *data, size_t size) {
    look_at(data, size);
    return anything();
}

static uint8_t buffer[FRAME_BYTES];
static tvws_receiver_config link;
static tvws_receiver radio;

/* The pieces of a manifest have one of five sizes, and between frames they are still too few. */
/*@ predicate ready = radio.config == &link && link.page_bytes > 0 &&
        link.program_bytes \in {1, 2, 4, 8, 16, 32} &&
        radio.batches[0].symbol_bytes <= MOST_SYMBOL_BYTES &&
        radio.batches[1].symbol_bytes <= MOST_SYMBOL_BYTES;

    predicate gathering = radio.deframer.size <= FRAME_BYTES &&
        radio.piece_bytes \in {0, 35, 44, 58, 87, 173} && radio.pieces < 5 &&
        (radio.pieces == 0 || 0 < radio.pieces * radio.piece_bytes < TVWS_MANIFEST_BYTES);
*/

/* decoder.c proves this. */
/*@ requires db == &radio.db && config == link.decoder;
    requires \initialized(manifest + (0 .. TVWS_MANIFEST_BYTES - 1));
    assigns \result, *db \from \nothing;
    ensures 0 <= db->open <= 1; */
tvws_status tvws_attach(tvws_db *db, const tvws_config *config, const uint8_t *manifest,
                        uint32_t first, uint32_t second);

static void configure_link(void) {
    configure();
    overwrite((uint8_t *)&link, sizeof link);
    overwrite(buffer, sizeof buffer);
    link.decoder = &config;
    link.erase = erase_any;
    link.program = program_any;
    link.frame = buffer;
    link.frame_bytes = sizeof buffer;
}

/* Any bytes are any value of a field, unless it is a bool. */
static void make_any_ready_radio(void) {
    configure_link();
    overwrite((uint8_t *)&radio, sizeof radio);
    radio.config = &link;
    radio.unsure = anything();
    radio.malformed = anything();
    radio.unsaved = anything();
    radio.logs_unread = anything();
    radio.progress.superseded = anything();
    radio.progress.key_retired = anything();
    radio.bank.must_move = anything();
    radio.deframer.zero_due = anything();
    radio.deframer.overflowed = anything();
    radio.db.open = anything();
    //@ admit ready;
}

/* In place of one of those steps, the worst that decisions.c shows it may do. */
static tvws_status any_step(tvws_receiver *receiver) {
    //@ assert receiver == &radio && ready;
    uint16_t size = radio.deframer.size;
    uint8_t piece_bytes = radio.piece_bytes, pieces = radio.pieces;
    make_any_ready_radio();
    radio.deframer.size = size, radio.piece_bytes = piece_bytes, radio.pieces = pieces;
    return anything();
}
