#include <string.h>

#include "cortex_m.h"

bool cortex_m_program_words(uint32_t address, const uint8_t *data, size_t size,
                            bool (*program)(uint32_t address, uint32_t word)) {
    bool good = true;
    for (size_t at = 0; at < size && good; at += 4) {
        uint32_t word;
        memcpy(&word, data + at, sizeof word);
        good = program(address + at, word);
    }
    return good;
}
