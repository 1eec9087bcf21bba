/* The receiver, wired to a board's flash and to the keys that were built in. */
#ifndef STORE_H
#define STORE_H

#include "board.h"
#include "tvws_receiver.h"
#include "tvws_sha512.h"

typedef struct {
    tvws_sha512 hash;
    tvws_config decoder;
    tvws_receiver_config link;
    uint8_t frame[TVWS_MAX_FRAME_BYTES];
} store;

/* Makes `link` ready for tvws_receiver_init. With no key built in, nobody is trusted. */
void store_init(store *self, const board_info *board);

#endif
