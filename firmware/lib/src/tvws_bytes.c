/* Bytes, checksums and bounded reads. */
#include "tvws_private.h"

uint32_t tvws_le(const uint8_t *bytes, unsigned size) {
    uint32_t value = 0;
    while (size > 0) {
        value = value << 8 | bytes[--size];
    }
    return value;
}

uint32_t tvws_crc32(const uint8_t *data, size_t size) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= data[i];
        for (unsigned bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
        }
    }
    return ~crc;
}

bool tvws_equal(const uint8_t *a, const uint8_t *b, size_t size) {
    while (size > 0 && a[size - 1] == b[size - 1]) {
        size--;
    }
    return size == 0;
}

void tvws_fill(void *to, uint8_t value, size_t size) {
    uint8_t *bytes = to;
    while (size > 0) {
        bytes[--size] = value;
    }
}

void tvws_fail(tvws_db *db) {
    if (db->fault == TVWS_OK) {
        db->fault = TVWS_DAMAGED;
    }
}

/* Every read of a section comes through here, so none strays outside the hashed bytes. */
void tvws_read(tvws_db *db, unsigned section, uint32_t address, uint8_t *buffer, size_t size) {
    if (address < db->start[section] || address > db->end[section] ||
        size > db->end[section] - address) {
        tvws_fail(db);
    } else if (size > 0 && !db->config->read(db->config->context, address, buffer, size)) {
        db->fault = TVWS_FLASH_ERROR;
    }
    if (db->fault != TVWS_OK) {
        tvws_fill(buffer, 0, size);
    }
}

uint32_t tvws_read_le(tvws_db *db, unsigned section, uint32_t address, unsigned size) {
    uint8_t bytes[4];
    tvws_read(db, section, address, bytes, size);
    return tvws_le(bytes, size);
}
