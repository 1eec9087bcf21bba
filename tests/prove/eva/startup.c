/* Starting with any configuration, and erasing.
 *
 * sources: tvws_decoder_bytes.c tvws_receiver.c tvws_receiver_flash.c
 * builds: -DFRAME_BYTES=200
 * paths 40: is_usable
 * paths 600: main
 * paths 4: tvws_receiver_init tvws_receiver_erase
 * results: is_usable tvws_receiver_init
 * options: -eva-split-limit=256
 */
#include "radio.h"

tvws_status tvws_load_newest(tvws_receiver *receiver) {
    //@ assert gathering;
    any_step(receiver);
    return TVWS_OK;
}

static void configure_anyhow(void) {
    configure_link();
    link.decoder = anything() ? &config : NULL;
    link.erase = anything() ? erase_any : NULL;
    link.program = anything() ? program_any : NULL;
    link.frame = anything() ? buffer : NULL;
    link.frame_bytes = anything();
}

int main(void) {
    configure_anyhow();
    //@ split link.program_bytes;
    tvws_receiver_init(&radio, &link);
    //@ assert radio.config == \null || (ready && gathering);
    tvws_receiver_erase(&radio); /* It ends by starting again. */
    return 0;
}
