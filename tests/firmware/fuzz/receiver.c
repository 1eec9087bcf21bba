/* The input chooses a radio, and then a run of steps: a new edition, some of its frames in any
 * size, a frame of any bytes, a fault in the flash, a restart. It needs no seeds.
 *
 * reaches: join_pieces take_bulletin tvws_unstage append tvws_move tvws_discard
 * reaches: saw_bad_signature saw_full_staging_area saw_full_log saw_payload_answer
 * options: -len_control=0 -max_len=160
 */
#include "sender.h"
#include "tvws_receiver_private.h"

#define MOST_FRAMES 300  /* For one input. */
#define FORGED_CHANNEL 8 /* Only editions that no trusted key has signed offer it. */
#define START_S 1000000
#define FIRST_SEQUENCE 100

enum { FIRST_KEY, SECOND_KEY, STRANGER, NOBODY };
static const uint8_t keys[NOBODY][TVWS_KEY_BYTES] = {{1}, {2}, {3}};

static const uint8_t *input, *input_end;
static desktop_flash flash;
static tvws_receiver_config config;
static tvws_receiver receiver;
static edition on_air;
static uint64_t sequence;
static unsigned frames_sent;
static uint8_t body[2 * TVWS_MAX_FRAME_BYTES];

/* The test looks for these in the fuzzer's coverage. */
#define MILESTONE(name)                                                                            \
    static void name(void) {                                                                       \
        __asm__ volatile("");                                                                      \
    }
MILESTONE(saw_bad_signature)
MILESTONE(saw_full_staging_area)
MILESTONE(saw_full_log)
MILESTONE(saw_payload_answer)

static unsigned next_byte(void) {
    return input < input_end ? *input++ : 0;
}

static unsigned below(unsigned limit) {
    return next_byte() % limit;
}

static bool one_in(unsigned count) {
    return below(count) == count - 1;
}

static size_t choose_symbol_bytes(void) {
    size_t most = config.frame_bytes - TVWS_FRAME_HEADER_BYTES - 4, some = next_byte();
    return some < 192 ? TVWS_MIN_SYMBOL_BYTES - 1 + some % (most - 32) : most + 1 - some % 4;
}

static void check_verdict(void) {
    tvws_request request = {.time_s = receiver.db.info.not_before_s};
    tvws_verdict verdict;
    tvws_status status = tvws_query(&receiver.db, &request, &verdict);
    assert(!tvws_is_free(&verdict, FORGED_CHANNEL));
    if (status == TVWS_OK) {
        saw_payload_answer();
    } else {
        assert(memcmp(&verdict, &(tvws_verdict){{0}}, sizeof verdict) == 0);
    }
}

static void send(size_t size) {
    uint8_t frame[sizeof body];
    if (frames_sent++ >= MOST_FRAMES) {
        return;
    }
    uint64_t before = receiver.db.open ? receiver.db.info.sequence : 0;
    uint32_t updates = receiver.progress.updates;
    bool was_retired = receiver.progress.key_retired;
    bool log_is_full = receiver.db.open &&
                       !tvws_log_fits(&config, receiver.bank.used_bytes, receiver.bank.records);
    tvws_status status = tvws_receiver_feed(&receiver, frame, make_frame(body, size, frame));
    /* The spare key's first manifest outranks the other key's, whatever its number. */
    bool retires = receiver.progress.key_retired && !was_retired;
    assert(!receiver.db.open || receiver.db.info.sequence >= before || retires);
    assert(receiver.progress.key_retired || !was_retired);
    if (status == TVWS_BAD_SIGNATURE) {
        saw_bad_signature();
    }
    if (status == TVWS_TOO_LARGE && body[0] == TVWS_FRAME_TYPE + 1) {
        saw_full_staging_area();
    }
    if (log_is_full && receiver.progress.updates != updates) {
        saw_full_log();
    }
}

/* From a point on, in every stripe, all that a radio needs but for `lost` symbols. */
static void send_symbols(unsigned type, size_t symbol_bytes, unsigned point, size_t lost) {
    size_t bytes = type ? on_air.part_bytes[type - 1] : TVWS_MANIFEST_BYTES;
    for (size_t stripe = 0; stripe < stripes_in(bytes, symbol_bytes); stripe++) {
        size_t count = symbols_in_a_stripe(bytes, symbol_bytes);
        for (size_t i = lost; i < count && frames_sent < MOST_FRAMES; i++) {
            send(make_symbol(&on_air, type, symbol_bytes, stripe, (uint8_t)(point + i), body));
        }
    }
}

static void send_manifest(size_t pieces, unsigned point) {
    send_symbols(0, divide_up(TVWS_MANIFEST_BYTES, pieces), point, 0);
}

static size_t fewest_pieces(void) {
    return divide_up(TVWS_MANIFEST_BYTES, config.frame_bytes - TVWS_FRAME_HEADER_BYTES - 4);
}

static void choose_fields(void) {
    unsigned signer = one_in(4) ? below(NOBODY + 1) : FIRST_KEY;
    sequence += one_in(8) ? 1 - (uint64_t)below(4) : 1;
    on_air.manifest[TVWS_AT_PLAN] = one_in(32) ? 0 : TVWS_PLAN_US;
    put_le(on_air.manifest + TVWS_AT_SEQUENCE, sequence, 6);
    put_le(on_air.manifest + TVWS_AT_NOT_BEFORE, START_S + 600 * sequence, 6);
    put_le(on_air.manifest + TVWS_AT_NOT_AFTER, START_S + 600 * (sequence + 20 + below(3)), 6);
    on_air.manifest[TVWS_AT_OFFERED] = (uint8_t)(one_in(4) ? next_byte() : 255);
    on_air.manifest[TVWS_AT_OFFERED + FORGED_CHANNEL / 8] = signer >= STRANGER;
    seal(&on_air, signer == NOBODY ? NULL : keys[signer]);
}

/* Any of the sections may stay as they were. Sizes go up to a little more than a bank. */
static void choose_parts(void) {
    size_t step = config.size / 3 / 400 + 1;
    static size_t sites, shapes;
    static uint8_t mark;
    unsigned changes = next_byte() | (sequence == FIRST_SEQUENCE ? 7 : 0);
    sites = changes & 1 && changes & 2 ? LEAST_SITES_BYTES + step * next_byte() : sites;
    shapes = changes & 2 ? LEAST_SHAPES_BYTES + step * next_byte() : shapes;
    mark = changes & 4 && changes & 2 ? (uint8_t)next_byte() : mark;
    int withdrawals = changes & 8 ? -1 : (int)below(changes & 16 ? 256 : 16);
    make_parts(&on_air, sites, shapes, mark, withdrawals);
    if (one_in(16)) { /* Signed, and perhaps malformed. */
        uint8_t *part = on_air.parts[below(2)];
        part[below(8)] = (uint8_t)next_byte();
    }
    choose_fields();
}

static void send_whole_edition(void) {
    size_t symbol_bytes = choose_symbol_bytes();
    send_manifest(fewest_pieces(), 0);
    for (unsigned part = 0; part < 2; part++) {
        send_symbols(1 + part, symbol_bytes, one_in(4) ? next_byte() : 0, 0);
    }
}

static void send_altered_symbol(void) {
    unsigned type = below(3);
    size_t symbol_bytes = choose_symbol_bytes();
    size_t size = make_symbol(&on_air, type, symbol_bytes, 0, (uint8_t)next_byte(), body);
    size_t at = below(2) ? below(TVWS_FRAME_HEADER_BYTES) : next_byte() % size;
    body[at] ^= (uint8_t)next_byte();
    send(size);
}

static void take_step(void) {
    unsigned step = below(16), a = next_byte(), b = next_byte();
    switch (step) {
    case 0:
    case 1:
        choose_parts();
        send_whole_edition();
        break;
    case 2:
        choose_parts();
        break;
    case 3: /* Renewals. */
        for (unsigned i = 0; i <= a % 8; i++) {
            choose_fields();
            send_manifest(fewest_pieces(), 0);
        }
        break;
    case 4:
        send_manifest(1 + a % 6, b);
        break;
    case 5:
    case 6:
        send_symbols(a % 3, choose_symbol_bytes(), b, a / 64);
        break;
    case 7:
        if (on_air.part_bytes[1] <= TVWS_MAX_FRAME_BYTES) {
            send(make_bulletin(&on_air, body) - (a > 240 ? b % 16 : 0));
        }
        break;
    case 8:
        send_altered_symbol();
        break;
    case 9: /* The last frame's bytes, under another type and size. */
        body[0] = (uint8_t)(TVWS_FRAME_TYPE - 1 + a % 6);
        send(b + a / 64 * 256);
        break;
    case 10: /* Noise. */
        tvws_receiver_feed(&receiver, input, a % (size_t)(input_end - input + 1));
        break;
    case 11:
        flash.fail_at = flash.calls + 1 + a + b / 8 * 256;
        flash.failures = b % 8;
        break;
    case 12:
        if (flash.cut_at == 0) {
            flash.cut_at = flash.erases + flash.programs + 1 + a;
            flash.tear = b;
        }
        break;
    case 13: /* Decay. */
        if (a > 192) {
            flash.bytes[(a % 64 * 256 + b) % flash.size] &= (uint8_t)next_byte();
        }
        break;
    default:
        flash.cut_at = 0;
        a > 240 ? tvws_receiver_erase(&receiver) : tvws_receiver_init(&receiver, &config);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const uint16_t frame_sizes[] = {200, 200, 48, 64, 128, 255, 300, TVWS_MAX_FRAME_BYTES};
    if (inverses[1] == 0) {
        make_field();
    }
    input = data, input_end = data + size;
    sequence = FIRST_SEQUENCE, frames_sent = 0;
    memset(body, 0, sizeof body);
    unsigned kind = next_byte(), pages = 3 * (2 + below(one_in(8) ? 24 : 8));
    flash = (desktop_flash){.size = pages * 256, .page_bytes = 256, .program_bytes = 1 << below(6)};
    flash.bytes = memset(malloc(flash.size), 255, flash.size);
    flash.torn = kind & 128 ? calloc(flash.size, 1) : NULL;
    flash.torn_unreadable = kind & 64;
    tvws_config decoder = {&flash,   desktop_read, hash_begin,        hash_update,
                           hash_end, verify,       {keys[0], keys[1]}};
    decoder.second_key_role = kind & 8 ? TVWS_SPARE_KEY : 0;
    config = (tvws_receiver_config){.decoder = &decoder,
                                    .erase = desktop_erase,
                                    .program = desktop_program,
                                    .size = flash.size,
                                    .page_bytes = flash.page_bytes,
                                    .program_bytes = (uint8_t)flash.program_bytes,
                                    .frame = malloc(frame_sizes[kind % 8]),
                                    .frame_bytes = frame_sizes[kind % 8]};
    tvws_receiver_init(&receiver, &config);
    choose_parts();
    while (input < input_end) {
        take_step();
        check_verdict();
    }
    assert(flash.misuses == 0);
    free(config.frame), free(flash.torn), free(flash.bytes);
    return 0;
}
