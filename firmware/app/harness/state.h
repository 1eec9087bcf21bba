/* What the harness's commands act on. */
#ifndef STATE_H
#define STATE_H

#include "store.h"

typedef struct {
    board_info board;
    store store;
    tvws_receiver receiver;
    bool started, is_test_build;
    uint8_t refusal; /* The receiver's last complaint. */
    uint64_t time_s; /* 0 until it is set. */
    uint32_t second_began_us;
    uint32_t queries, last_query_us, longest_query_us;
    uint8_t test_key[TVWS_KEY_BYTES];
} state;

void state_init(state *self);

/* Opens the stored payload, if that is not done yet. It takes seconds, so it waits until after a
 * host's handshake. */
void state_start(state *self);

void state_set_time(state *self, uint64_t time_s);

/* Call at least once in each wrap of board_microseconds. */
void state_tick(state *self);

tvws_status state_query(state *self, tvws_request *request, tvws_verdict *verdict);

/* Four bytes at any alignment, least significant first. */
uint32_t state_le32(const uint8_t *bytes);

#endif
