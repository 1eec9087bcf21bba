/* Each time is added to a log in the board's `notes` flash. Thousands fit before it is erased. */
#include "spent.h"

#define CHECK 0x5EA1ED00u /* So that neither a torn write nor another program's data counts. */

typedef struct {
    uint32_t time_s, check;
} entry;

static const volatile entry *log_of(const board_info *board) {
    return (const volatile entry *)(uintptr_t)board->notes_address;
}

uint32_t spent_load(const board_info *board) {
    const volatile entry *log = log_of(board);
    uint32_t latest_s = 0;
    for (size_t i = 0; i < board->notes_bytes / sizeof(entry); i++) {
        if ((log[i].time_s ^ CHECK) == log[i].check && log[i].time_s > latest_s) {
            latest_s = log[i].time_s;
        }
    }
    return latest_s;
}

void spent_save(const board_info *board, uint32_t spent_s) {
    const volatile entry *log = log_of(board);
    const entry fresh = {spent_s, spent_s ^ CHECK};
    for (size_t i = 0; i < board->notes_bytes / sizeof(entry); i++) {
        if ((log[i].time_s & log[i].check) == UINT32_MAX &&
            board_program((uintptr_t)&log[i], (const uint8_t *)&fresh, sizeof fresh)) {
            return;
        }
    }
    board_erase(board->notes_address);
    board_program(board->notes_address, (const uint8_t *)&fresh, sizeof fresh);
}
