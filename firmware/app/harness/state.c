#include "state.h"

#define SECOND_US 1000000u

void state_init(state *self) {
    board_init(&self->board);
    store_init(&self->store, &self->board);
    self->is_test_build = !self->store.decoder.keys[0];
}

void state_start(state *self) {
    if (!self->started) {
        self->started = true;
        self->refusal = TVWS_OK;
        tvws_receiver_init(&self->receiver, &self->store.link);
    }
}

void state_set_time(state *self, uint64_t time_s) {
    self->time_s = time_s;
    self->second_began_us = board_microseconds();
}

void state_tick(state *self) {
    for (uint32_t now_us = board_microseconds(); now_us - self->second_began_us >= SECOND_US;) {
        self->second_began_us += SECOND_US;
        self->time_s += self->time_s != 0;
    }
}

tvws_status state_query(state *self, tvws_request *request, tvws_verdict *verdict) {
    state_tick(self);
    request->time_s = self->time_s;
    uint32_t began_us = board_microseconds();
    tvws_status status = tvws_query(&self->receiver.db, request, verdict);
    self->last_query_us = board_microseconds() - began_us;
    if (self->last_query_us > self->longest_query_us) {
        self->longest_query_us = self->last_query_us;
    }
    self->queries++;
    return status;
}

uint32_t state_le32(const uint8_t *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}
