/* The encoder's inner loop: integer harmonics that minimise area + price * bits.
 *
 * It only proposes. The mean radius is set, and the cover proved, by proof/cover.py, so a fault
 * here can cost bytes but not safety. Lengths are in q4. */
#ifndef SEARCH_H
#define SEARCH_H

#include <stdbool.h>
#include <stdint.h>

#include "tvws_format.h"

#define SEARCH_PROFILE 256
#define SEARCH_VALUES 256

typedef struct {
    int count;
    const double *x, *y;        /* Points to cover, in order of angle. */
    const double *profile;      /* Their reach at SEARCH_PROFILE equal angles. */
    const int32_t *previous_q4; /* All harmonics of a shape to inherit from, or NULL. */
    const float *costs;         /* Bits for each table and value, SEARCH_VALUES to a table. */
    double price;               /* Area that one bit is worth. */
    int mode_table, step_table, order_table;
    int step_code; /* Where to start looking. */
    int moves;     /* How far to walk from the best starts, for a middling order. 0 for a quick
                      estimate. */
} search_problem;

typedef struct {
    int step_code, inherit;
    int32_t steps[2 * TVWS_MAX_HARMONICS];
    double score; /* In bits. */
} search_result;

/* False if memory runs out. */
bool search_series(const search_problem *problem, search_result *result);

#endif
