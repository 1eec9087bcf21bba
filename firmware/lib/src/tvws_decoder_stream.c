/* The entropy decoder: rANS, with weights that sum to 256. Nothing divides, raw bits are a shift,
 * and whatever the bytes, the state stays below 2^31. */
#include "tvws_decoder_entry.h"

#define BUFFER_BYTES ((unsigned)sizeof((tvws_stream *)0)->buffer)

/* Moves a stream on to the length-prefixed bytes that start `gap` after its end. */
void tvws_next_span(tvws_stream *stream, unsigned gap) {
    uint32_t address = stream->address + stream->left + gap, size = 0;
    uint8_t byte;
    unsigned shift = 0;
    do {
        tvws_read(stream->db, stream->section, address++, &byte, 1);
        size |= (uint32_t)(byte & 127) << shift;
        shift += 7;
    } while (byte >= 128 && shift < 28);
    stream->address = address;
    stream->left = tvws_at_most(stream->db, byte < 128 ? size : UINT32_MAX,
                                stream->db->end[stream->section] - address);
    stream->state = 0;
    stream->next = BUFFER_BYTES;
}

/* Refills the buffer, and returns the place of its first new byte: its end, if there are none. The
 * buffer is always read whole, and no stream starts nearer than that to its section's start. */
static unsigned fetch(tvws_stream *stream) {
    if (stream->left == 0) {
        return BUFFER_BYTES;
    }
    unsigned size = stream->left < BUFFER_BYTES ? (unsigned)stream->left : BUFFER_BYTES;
    stream->address += size;
    stream->left -= size;
    tvws_read(stream->db, stream->section, stream->address - BUFFER_BYTES, stream->buffer,
              BUFFER_BYTES);
    return BUFFER_BYTES - size;
}

/* The state, which was low, with more bytes. When they run out, it is left to run down. */
uint32_t tvws_refilled(tvws_stream *stream) {
    uint32_t state = stream->state;
    do {
        unsigned next = stream->next;
        if (next >= BUFFER_BYTES && (next = fetch(stream)) >= BUFFER_BYTES) {
            break;
        }
        stream->next = (uint8_t)(next + 1);
        state = state << 8 | stream->buffer[next];
    } while (state >> TVWS_STATE_BITS == 0);
    return state;
}

/* Up to 16 bits. */
TVWS_INLINE(uint32_t) few_bits(tvws_stream *stream, unsigned count) {
    uint32_t state = TVWS_FULL_STATE(stream);
    stream->state = state >> count;
    return state - (stream->state << count);
}

/* Up to 32 bits, the low ones first. */
uint32_t tvws_bits(tvws_stream *stream, unsigned count) {
    uint32_t value = few_bits(stream, count < 16 ? count : 16);
    return count > 16 ? few_bits(stream, count - 16) << 16 | value : value;
}

/* An Exp-Golomb number, below 2^25. */
uint32_t tvws_gamma(tvws_stream *stream) {
    unsigned length = 0;
    while (length < 24 && tvws_bits(stream, 1)) {
        length++;
    }
    return (UINT32_C(1) << length) - 1 + tvws_bits(stream, length);
}

/* The table's weights sum to 256, so the slot falls in one of them. */
static uint32_t read_symbol(tvws_stream *stream, const tvws_table *table) {
    uint32_t state = TVWS_FULL_STATE(stream), symbol = 0, weight;
    int32_t slot = state & 255;
    do {
        weight = table->weights[symbol];
        slot -= (int32_t)weight;
    } while (slot >= 0 && ++symbol <= TVWS_ESCAPE);
    stream->state = weight * (state >> 8) + weight + (uint32_t)slot;
    return symbol == TVWS_ESCAPE ? symbol + tvws_gamma(stream) : symbol;
}

/* A number by one of the payload's tables; or, if it is over the limit, a fault and 0. */
uint32_t tvws_number(tvws_stream *stream, unsigned which, uint32_t limit) {
    const tvws_table *table = &stream->tables[stream->slots[which]];
    uint32_t value = table->form % 16 != 0 ? read_symbol(stream, table) : 0;
    unsigned shift = table->form / 16u;
    if (shift > 0) {
        value = (value << shift) + few_bits(stream, shift);
    }
    value += table->base;
    return value <= limit ? value : tvws_at_most(stream->db, value, limit);
}
