/* Keeps the permit's `spent_s` over restarts, so that a wrong date cannot revive old data. */
#ifndef SPENT_H
#define SPENT_H

#include "board.h"

/* The value that was saved last, or 0. */
uint32_t spent_load(const board_notes *notes);
void spent_save(const board_notes *notes, uint32_t spent_s);

#endif
