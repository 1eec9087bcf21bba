/* The entropy decoder: rANS, with weights that sum to 256. Nothing divides, raw bits are a shift,
 * and whatever the bytes, the state stays below 2^31. */
#include "tvws_private.h"

/* Points a stream at the length-prefixed bytes at `address`. Returns the address after them. */
uint32_t tvws_stream_span(tvws_stream *stream, uint32_t address) {
    uint32_t size = 0, byte = 128;
    for (unsigned shift = 0; byte >= 128 && shift < 28; shift += 7) {
        byte = tvws_read_le(stream->db, stream->section, address++, 1);
        size |= (byte & 127) << shift;
    }
    stream->address = address;
    stream->left = byte < 128 ? size : UINT32_MAX;
    stream->state = 0;
    stream->unread = 0;
    return address +
           tvws_at_most(stream->db, stream->left, stream->db->end[stream->section] - address);
}

/* When the bytes run out, the state is left to run down. */
static uint32_t refilled(tvws_stream *stream) {
    uint32_t state = stream->state;
    while (state >> TVWS_STATE_BITS == 0) {
        unsigned unread = stream->unread;
        if (unread == 0) {
            unread = stream->left < 8 ? (unsigned)stream->left : 8;
            if (unread == 0) {
                break;
            }
            tvws_read(stream->db, stream->section, stream->address, stream->buffer + 8 - unread,
                      unread);
            stream->address += unread;
            stream->left -= unread;
        }
        state = state << 8 | stream->buffer[8 - unread];
        stream->unread = (uint8_t)(unread - 1);
    }
    return state;
}

/* Up to 32 bits, the low ones first. */
uint32_t tvws_bits(tvws_stream *stream, unsigned count) {
    uint32_t value = 0;
    for (unsigned done = 0; done < count; done += 16) {
        unsigned part = count - done < 16 ? count - done : 16;
        uint32_t state = stream->state >> TVWS_STATE_BITS ? stream->state : refilled(stream);
        stream->state = state >> part;
        value |= (state - (stream->state << part)) << done;
    }
    return value;
}

/* The same as tvws_bits(stream, 1), in a third of the time. */
bool tvws_bit(tvws_stream *stream) {
    uint32_t state = stream->state >> TVWS_STATE_BITS ? stream->state : refilled(stream);
    stream->state = state >> 1;
    return state & 1;
}

/* An Exp-Golomb number, below 2^25. */
uint32_t tvws_gamma(tvws_stream *stream) {
    unsigned length = 0;
    while (length < 24 && tvws_bit(stream)) {
        length++;
    }
    return (UINT32_C(1) << length) - 1 + tvws_bits(stream, length);
}

/* A number by one of the payload's tables. One over `limit` is a fault. */
uint32_t tvws_number(tvws_stream *stream, unsigned table, uint32_t limit) {
    const tvws_table *row = &stream->db->tables[table];
    uint32_t value = 0;
    if (row->form % 16 != 0) {
        uint32_t state = stream->state >> TVWS_STATE_BITS ? stream->state : refilled(stream);
        const uint8_t *weight = row->weights;
        int slot = (int)(state & 255);
        /* The weights sum to 256, so this stops among them. */
        while ((slot -= *weight) >= 0) {
            weight++;
        }
        stream->state = *weight * (state >> 8) + (uint32_t)(slot + *weight);
        value = (uint32_t)(weight - row->weights);
        if (value == TVWS_ESCAPE) {
            value += tvws_gamma(stream);
        }
    }
    if (row->form >= 16) {
        value = value << row->form / 16 | tvws_bits(stream, row->form / 16u);
    }
    value += row->base;
    return value <= limit ? value : tvws_at_most(stream->db, value, limit);
}
