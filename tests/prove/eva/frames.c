/* One more byte of the broadcast: deframing, bulletins, and the joining of a manifest's pieces.
 *
 * sources: tvws_decoder_bytes.c tvws_receiver_frames.c tvws_receiver_deframe.c
 * sources: tvws_receiver_erasure.c tvws_receiver_flash.c
 * paths 2000: main
 * paths 100: tvws_receiver_feed take_frame take_piece join_pieces tvws_weigh tvws_recover
 * options: -eva-split-return-function=take_piece:full,take_frame:full,tvws_receiver_feed:full
 */
#include "radio.h"

tvws_status tvws_load_newest(tvws_receiver *receiver) {
    return any_step(receiver);
}

bool tvws_remember(tvws_receiver *receiver) {
    return any_step(receiver);
}

tvws_status tvws_take_manifest(tvws_receiver *receiver, const uint8_t *manifest) {
    //@ assert \initialized(manifest + (0 .. TVWS_MANIFEST_BYTES - 1));
    return any_step(receiver);
}

tvws_status tvws_take_symbol(tvws_receiver *receiver, const tvws_frame *frame) {
    //@ assert \initialized(&frame->tag) && \initialized(&frame->stripe);
    //@ assert \initialized(&frame->point) && \initialized(&frame->part) && frame->part <= 1;
    //@ assert \initialized(&frame->size) && 0 < frame->size <= MOST_SYMBOL_BYTES;
    //@ assert \initialized(frame->symbol + (0 .. frame->size - 1));
    return any_step(receiver);
}

int main(void) {
    static tvws_receiver unconfigured;
    uint8_t byte = anything();
    tvws_receiver_feed(&unconfigured, &byte, 1);
    make_any_ready_radio();
    //@ admit gathering;
    //@ split radio.piece_bytes;
    //@ split radio.pieces;
    //@ admit gathering;
    tvws_receiver_feed(&radio, &byte, 1);
    //@ assert ready && gathering;
    return 0;
}
