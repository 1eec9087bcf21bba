/* The range decoder. Whatever the bytes, code < range holds, and nothing divides. */
#include "tvws_private.h"

#define RANGE_FLOOR (UINT32_C(1) << 24)

/* Points a stream at the length-prefixed bytes at `address`. Returns the address after them. */
uint32_t tvws_stream_span(tvws_entry *entry, unsigned section, uint32_t address) {
    tvws_stream *stream = &entry->streams[section];
    uint32_t size = 0, byte = 128;
    for (unsigned shift = 0; byte >= 128 && shift < 28; shift += 7) {
        byte = tvws_read_le(entry->db, section, address++, 1);
        size |= (byte & 127) << shift;
    }
    if (byte >= 128 || size > entry->db->end[section] - address) {
        tvws_fail(entry->db);
    }
    stream->address = address;
    stream->end = address + size;
    stream->code = 0;
    stream->range = 1;
    stream->unread = 0;
    return stream->end;
}

static void refill(tvws_entry *entry, unsigned section) {
    tvws_stream *stream = &entry->streams[section];
    do {
        if (stream->unread == 0) {
            if (stream->address < stream->end) {
                uint32_t left = stream->end - stream->address;
                stream->unread = (uint8_t)(left < 8 ? left : 8);
                tvws_read(entry->db, section, stream->address, stream->buffer + 8 - stream->unread,
                          stream->unread);
            } else {
                /* The limit ties the work of decoding to the payload's size. */
                if (stream->address - stream->end >= TVWS_READ_AHEAD_BYTES) {
                    tvws_fail(entry->db);
                }
                stream->unread = 1;
                stream->buffer[7] = 0;
            }
            stream->address += stream->unread;
        }
        stream->code = stream->code << 8 | stream->buffer[8 - stream->unread--];
        stream->range <<= 8;
    } while (stream->range < RANGE_FLOOR);
}

uint32_t tvws_bits(tvws_entry *entry, unsigned section, unsigned count) {
    tvws_stream *stream = &entry->streams[section];
    uint32_t value = 0;
    for (; count > 0; count--) {
        if (stream->range < RANGE_FLOOR) {
            refill(entry, section);
        }
        uint32_t half = stream->range >> 1;
        value <<= 1;
        if (stream->code >= half) {
            stream->code -= half;
            half = stream->range - half;
            value |= 1;
        }
        stream->range = half;
    }
    return value;
}

/* An Exp-Golomb number, below 2^25. */
uint32_t tvws_gamma(tvws_entry *entry, unsigned section) {
    unsigned length = 0;
    while (tvws_bits(entry, section, 1)) {
        if (++length > 24) {
            tvws_fail(entry->db);
            return 0;
        }
    }
    return (UINT32_C(1) << length) - 1 + tvws_bits(entry, section, length);
}

/* A number by one of the payload's tables, below 2^25. */
uint32_t tvws_number(tvws_entry *entry, unsigned table) {
    unsigned section = table < TVWS_T_MODE ? TVWS_SITES : TVWS_SHAPES;
    tvws_stream *stream = &entry->streams[section];
    const uint8_t *row = entry->db->tables[table];
    if (stream->range < RANGE_FLOOR) {
        refill(entry, section);
    }
    uint32_t unit = stream->range >> 8, code = stream->code, width = 0;
    const uint8_t *weight = row + 2, *end = weight + (row[0] & 15);
    while (weight != end && code >= (width = unit * *weight)) {
        code -= width;
        weight++;
    }
    /* The last symbol takes whatever range the others leave. */
    stream->range = weight != end ? width : stream->range - (stream->code - code);
    stream->code = code;
    uint32_t value = (uint32_t)(weight - row - 2);
    if (value == TVWS_ESCAPE) {
        value += tvws_gamma(entry, section);
    }
    unsigned shift = row[0] >> 4;
    if (value >= TVWS_MAX_LENGTH_Q4 >> shift) {
        tvws_fail(entry->db);
        return 0;
    }
    return row[1] + (shift ? value << shift | tvws_bits(entry, section, shift) : value);
}
