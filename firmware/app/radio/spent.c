/* Each time is added to a log in the board's `notes` flash. Thousands fit before it is erased. */
#include "spent.h"

#define CHECK 0x5EA1ED00u /* So that neither a torn write nor another program's data counts. */

typedef struct {
    uint32_t time_s, check;
} entry;

static const volatile entry *log_of(const board_notes *notes) {
    return (const volatile entry *)(uintptr_t)notes->address;
}

/* The number of entries up to and including the last sound one. */
static size_t used(const board_notes *notes) {
    const volatile entry *log = log_of(notes);
    size_t count = notes->bytes / sizeof(entry);
    while (count > 0 && (log[count - 1].time_s ^ CHECK) != log[count - 1].check) {
        count--;
    }
    return count;
}

uint32_t spent_load(const board_notes *notes) {
    size_t count = used(notes);
    return count > 0 ? log_of(notes)[count - 1].time_s : 0;
}

void spent_save(const board_notes *notes, uint32_t spent_s) {
    const volatile entry *log = log_of(notes);
    const entry fresh = {spent_s, spent_s ^ CHECK};
    for (size_t i = used(notes); i < notes->bytes / sizeof(entry); i++) {
        if ((log[i].time_s & log[i].check) == UINT32_MAX &&
            board_program_bytes((uintptr_t)&log[i], (const uint8_t *)&fresh, sizeof fresh)) {
            return;
        }
    }
    for (uint32_t at = 0; at < notes->bytes; at += notes->page_bytes) {
        board_erase(notes->address + at);
    }
    board_program_bytes(notes->address, (const uint8_t *)&fresh, sizeof fresh);
}
