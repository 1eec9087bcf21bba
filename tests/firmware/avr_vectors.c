/* Runs the vectors that the test has put in vectors.h on an ATmega2560, where int has 16 bits. */
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <string.h>

#include "tvws_receiver.h"
#include "tvws_sha512.h"
#include "vectors.h"

static const uint8_t *payload; /* In program memory. With none, reads go to `flash`. */
static uint8_t flash[3 * 768], frame[64];

static bool read(void *context, uint32_t address, uint8_t *buffer, size_t size) {
    (void)context;
    return payload ? memcpy_P(buffer, payload + address, size)
                   : memcpy(buffer, flash + address, size);
}

static bool erase(void *context, uint32_t address) {
    (void)context;
    return memset(flash + address, 255, 256);
}

static bool program(void *context, uint32_t address, const uint8_t *data, size_t size) {
    (void)context;
    return memcpy(flash + address, data, size);
}

static void send(char letter) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = letter;
}

static void send_hex(uint8_t byte) {
    send("0123456789abcdef"[byte >> 4]);
    send("0123456789abcdef"[byte & 15]);
}

static void answer(tvws_db *db, const tvws_request *requests, unsigned count) {
    while (count-- > 0) {
        tvws_request request;
        tvws_verdict verdict;
        memcpy_P(&request, requests++, sizeof request);
        send_hex(tvws_query(db, &request, &verdict));
        for (unsigned i = 0; i < TVWS_CHANNEL_BYTES; i++) {
            send_hex(verdict.free[i]);
        }
        send('\n');
    }
}

int main(void) {
    static tvws_sha512 hash;
    static const tvws_config config = {.context = &hash,
                                       .read = read,
                                       .hash_begin = tvws_sha512_begin,
                                       .hash_update = tvws_sha512_update,
                                       .hash_end = tvws_sha512_end,
                                       .skip_signature = true};
    static const tvws_receiver_config link = {.decoder = &config,
                                              .erase = erase,
                                              .program = program,
                                              .size = sizeof flash,
                                              .page_bytes = 256,
                                              .program_bytes = 4,
                                              .frame = frame,
                                              .frame_bytes = sizeof frame};
    static tvws_receiver receiver;
    UCSR0B = 1 << TXEN0;
    memset(flash, 255, sizeof flash);
    tvws_receiver_init(&receiver, &link);
    for (size_t i = 0; i < sizeof frames; i++) {
        uint8_t byte = pgm_read_byte(frames + i);
        tvws_receiver_feed(&receiver, &byte, 1);
    }
    answer(&receiver.db, vectors[0].requests, vectors[0].count);
    for (size_t i = 1; i < sizeof vectors / sizeof *vectors; i++) {
        payload = vectors[i].payload;
        tvws_open(&receiver.db, &config, 0, vectors[i].size);
        answer(&receiver.db, vectors[i].requests, vectors[i].count);
    }
    cli();
    sleep_mode(); /* This ends the simulation. */
}
