/* The receiver's flash: three equal areas, under NOR rules. */
#include "tvws_receiver_private.h"

uint32_t tvws_area_bytes(const tvws_receiver_config *config) {
    return config->size / config->page_bytes / 3 * config->page_bytes;
}

uint32_t tvws_area(const tvws_receiver_config *config, unsigned area) {
    return config->address + area * tvws_area_bytes(config);
}

uint32_t tvws_aligned(const tvws_receiver_config *config, uint32_t size) {
    uint32_t mask = config->program_bytes - 1u;
    return (size + mask) & ~mask;
}

void tvws_put_le32(uint8_t *bytes, uint32_t value) {
    for (unsigned i = 0; i < 4; i++) {
        bytes[i] = (uint8_t)(value >> 8 * i);
    }
}

/* It tries twice, or one glitch would make a whole record look torn. */
bool tvws_flash_read(const tvws_receiver_config *config, uint32_t address, uint8_t *buffer,
                     size_t size) {
    for (unsigned tries = 0; tries < 2; tries++) {
        if (config->decoder->read(config->decoder->context, address, buffer, size)) {
            return true;
        }
    }
    return false;
}

/* What cannot be read is not blank. */
bool tvws_is_blank(const tvws_receiver_config *config, uint32_t address, uint32_t size) {
    uint8_t chunk[TVWS_CHUNK_BYTES], all = 255;
    tvws_fill(chunk, 255, sizeof chunk);
    while (size > 0 && all == 255) {
        size_t part = size < sizeof chunk ? (size_t)size : sizeof chunk;
        if (!tvws_flash_read(config, address, chunk, part)) {
            return false;
        }
        for (size_t i = 0; i < part; i++) {
            all &= chunk[i];
        }
        address += (uint32_t)part;
        size -= (uint32_t)part;
    }
    return all == 255;
}

/* Erases the start of an area. Pages that read blank are erased too: one whose erase was cut
 * short can read blank and still not hold data. */
bool tvws_erase(const tvws_receiver_config *config, unsigned area, uint32_t size) {
    for (uint32_t done = 0; done < size; done += config->page_bytes) {
        if (!config->erase(config->decoder->context, tvws_area(config, area) + done)) {
            return false;
        }
    }
    return true;
}

void tvws_write_begin(tvws_writer *writer, const tvws_receiver_config *config, uint32_t address) {
    writer->config = config;
    writer->address = address;
    writer->held = 0;
    writer->failed = false;
}

/* Pads to a whole program unit and writes what is held. False if any write so far has failed. */
bool tvws_write_end(tvws_writer *writer) {
    const tvws_receiver_config *config = writer->config;
    size_t size = writer->held;
    while (size < TVWS_CHUNK_BYTES && (size & (config->program_bytes - 1u)) != 0) {
        writer->chunk[size++] = 255;
    }
    if (size > 0 && !writer->failed) {
        writer->failed =
            !config->program(config->decoder->context, writer->address, writer->chunk, size);
    }
    writer->address += (uint32_t)size;
    writer->held = 0;
    return !writer->failed;
}

void tvws_write(tvws_writer *writer, const uint8_t *data, size_t size) {
    for (size_t i = 0; i < size; i++) {
        writer->chunk[writer->held++] = data[i];
        if (writer->held >= TVWS_CHUNK_BYTES - writer->address % TVWS_CHUNK_BYTES) {
            tvws_write_end(writer);
        }
    }
}
