/* Any manifest or symbol, with any flash, hash and signature: staging, the erasure decoder, the
 * banks and the notes.
 *
 * sources: tvws_decoder_bytes.c tvws_decoder_open.c tvws_receiver*.c
 * contracts: tvws_attach
 * paths 4: tvws_take_manifest tvws_check_held reopen carry_payload tvws_log point_of begin_sections
 * options: -eva-warn-copy-indeterminate=-forget_gathering
 */
#include "radio.h"

/* To read these is then an alarm, and to write them fails the assertion at the end. */
static void forget_gathering(void) {
    uint8_t unset;
    uint16_t unset_size;
    radio.piece_bytes = unset;
    radio.pieces = unset;
    radio.deframer.size = unset_size;
}

int main(void) {
    uint8_t manifest[TVWS_MANIFEST_BYTES], symbol[MOST_SYMBOL_BYTES];
    overwrite(manifest, sizeof manifest);
    overwrite(symbol, sizeof symbol);
    tvws_frame frame = {anything(), anything(), anything(), anything() % 2, anything(), symbol};
    //@ admit 0 < frame.size <= MOST_SYMBOL_BYTES;
    make_any_ready_radio();
    forget_gathering();
    if (anything()) {
        tvws_take_manifest(&radio, manifest);
    } else if (anything()) {
        tvws_take_symbol(&radio, &frame);
    } else if (anything()) {
        tvws_remember(&radio);
    } else {
        tvws_load_newest(&radio);
    }
    //@ assert ready && !\initialized(&radio.deframer.size);
    //@ assert !\initialized(&radio.piece_bytes) && !\initialized(&radio.pieces);
    return 0;
}
