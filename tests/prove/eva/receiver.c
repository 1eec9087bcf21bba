/* The receiver's start-up on any flash contents, and the deframing of any bytes.
 *
 * sources: tvws_decoder_*.c tvws_receiver.c tvws_receiver_bank.c tvws_receiver_deframe.c
 * sources: tvws_receiver_flash.c
 * contracts: tvws_scan
 * paths 20: tvws_flash_read
 * paths 10: read_record read_log tvws_load_newest tvws_receiver_init is_usable
 * paths 4: tvws_is_blank
 * results: tvws_flash_read read_record read_log is_usable
 */
#include "tvws_decoder_scan.h"
#include "tvws_receiver.h"
#include "world.h"

/* decoder.c covers the walk through a payload, of which the receiver sees only the fault. */
/*@ assigns db->fault \from \nothing; */
void tvws_scan(tvws_db *db, const tvws_request *request, tvws_probe *probes, size_t count);

/* Start-up must call neither. */
/*@ requires \false; assigns \result \from \nothing; */
bool erase_never(void *context, uint32_t address);
/*@ requires \false; assigns \result \from \nothing; */
bool program_never(void *context, uint32_t address, const uint8_t *data, size_t size);

int main(void) {
    static uint8_t frame[TVWS_DEFAULT_FRAME_BYTES];
    tvws_receiver receiver;
    tvws_receiver_config link = {&config,    erase_never, program_never, anything(), anything(),
                                 anything(), anything(),  anything(),    frame,      sizeof frame};
    configure();
    tvws_receiver_init(&receiver, &link);
    while (anything()) {
        int size = tvws_deframe(&receiver.deframer, anything(), frame, sizeof frame);
        look_at(frame, size > 0 ? size : 0);
    }
    return 0;
}
