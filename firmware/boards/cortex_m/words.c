#include <string.h>

#include "board.h"

__attribute__((weak)) bool board_program_bytes(uint32_t address, const uint8_t *data, size_t size) {
    bool good = true;
    for (size_t at = 0; at < size && good; at += 4) {
        uint32_t word;
        memcpy(&word, data + at, sizeof word);
        good = board_program(address + at, word);
    }
    return good;
}
