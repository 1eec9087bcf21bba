#include <string.h>

#include "desktop.h"

static bool allowed(desktop_flash *flash, bool rule) {
    flash->misuses += !rule;
    return rule;
}

static bool in_range(desktop_flash *flash, uint32_t address, size_t size) {
    return allowed(flash, address <= flash->size && size <= flash->size - address);
}

static bool has_power(const desktop_flash *flash) {
    return flash->cut_at == 0 || flash->erases + flash->programs < flash->cut_at;
}

/* Odd seeds stop part of the way along; even seeds leave every bit to chance. */
static void tear(desktop_flash *flash, uint32_t address, const uint8_t *data, size_t size) {
    uint32_t random = flash->tear;
    size_t stop = flash->tear % 2 ? flash->tear / 2 % (size + 1) : size;
    for (size_t i = 0; i < stop && flash->tear != 0; i++) {
        random = random * 1664525u + 1013904223u;
        uint8_t changed = flash->tear % 2 ? 255 : (uint8_t)(random >> 24);
        uint8_t *byte = &flash->bytes[address + i];
        *byte = (uint8_t)((*byte & ~changed) | ((data ? data[i] : 255) & changed));
    }
}

bool desktop_read(void *context, uint32_t address, uint8_t *buffer, size_t size) {
    desktop_flash *flash = context;
    if (!has_power(flash) || !in_range(flash, address, size)) {
        return false;
    }
    memcpy(buffer, flash->bytes + address, size);
    return true;
}

bool desktop_erase(void *context, uint32_t address) {
    desktop_flash *flash = context;
    if (!has_power(flash) || !in_range(flash, address, flash->page_bytes) ||
        !allowed(flash, address % flash->page_bytes == 0)) {
        return false;
    }
    flash->erases++;
    if (!has_power(flash)) {
        tear(flash, address, NULL, flash->page_bytes);
        return false;
    }
    memset(flash->bytes + address, 255, flash->page_bytes);
    return true;
}

bool desktop_program(void *context, uint32_t address, const uint8_t *data, size_t size) {
    desktop_flash *flash = context;
    if (!has_power(flash) || !in_range(flash, address, size) ||
        !allowed(flash, (address | size) % flash->program_bytes == 0 &&
                            address % flash->page_bytes + size <= flash->page_bytes)) {
        return false;
    }
    for (size_t i = 0; i < size; i++) {
        if (!allowed(flash, flash->bytes[address + i] == 255)) {
            return false;
        }
    }
    flash->programs++;
    if (!has_power(flash)) {
        tear(flash, address, data, size);
        return false;
    }
    memcpy(flash->bytes + address, data, size);
    return true;
}
