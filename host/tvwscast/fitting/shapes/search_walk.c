/* A walk over integer harmonics. A move is one nudge or two, and each is the best that leads to a
 * shape not yet seen, even if that is worse: few moves gain anything, so chance seldom finds them.
 *
 * The mean radius is the worst shortfall of any point. The worst points of the sectors give a lower
 * bound on it for all nudges at once, and only the few that might be best are worked out in full.
 */
#include <stdlib.h>
#include <string.h>

#include "search_work.h"

#define UNIT 256         /* Shortfalls are 16-bit, in this fraction of a step, to vectorise. */
#define FIRST_NUDGES 4   /* How many of the best single nudges are tried with a second. */
#define MOST_TOLL 8000   /* Two tolls and a shortfall fit in 16 bits. */
#define CONTEXT_BITS .4f /* About what a larger term adds to the cost of those after it. */

typedef struct {
    search_result shape;
    int order;
    int nudges, lanes; /* Those up to one harmonic past the order; and that, in whole vectors. */
    uint32_t key;
    double terms[TERMS], energy; /* In steps, with what is inherited. */
    int16_t shortfall[MAX_POINTS] ON_A_LINE;
    int16_t tolls[NUDGES]; /* What a nudge adds in bits and energy, as a shortfall. */
} walker;

typedef struct {
    int first, second, worth;
} move;

static uint32_t next_random(search_ground *ground) {
    ground->random ^= ground->random << 13;
    ground->random ^= ground->random >> 7;
    ground->random ^= ground->random << 17;
    return (uint32_t)(ground->random >> 32);
}

void search_lay_ground(search_ground *ground, const search_problem *problem) {
    int layers = problem->count < MAX_POINTS ? (problem->count + SECTORS - 1) / SECTORS : LAYERS;
    ground->problem = problem;
    ground->count = layers * SECTORS;
    ground->filled = 0;
    ground->random = UINT64_C(0x9E3779B97F4A7C15);
    for (int i = 0; i < ground->count; i++) {
        int from = (i % SECTORS * layers + i / SECTORS) * problem->count / ground->count;
        double x = problem->x[from], y = problem->y[from], reach = sqrt(x * x + y * y) + 1e-9;
        ground->reach[i] = (float)reach;
        ground->basis[0][i] = (float)(x / reach);
        ground->basis[1][i] = (float)(y / reach);
    }
    for (int up = 0; up < NUDGES; up += 2) {
        ground->keys[up] = next_random(ground);
        ground->keys[up + 1] = 0 - ground->keys[up];
    }
    ground->keys[NO_NUDGE] = 0;
    memset(ground->by_nudge[NO_NUDGE], 0, sizeof ground->by_nudge[NO_NUDGE]);
    memset(ground->seen, 0, sizeof ground->seen);
}

static void fill_rows(search_ground *ground, int terms) {
    for (; ground->filled < terms; ground->filled++) {
        int term = ground->filled;
        if (term >= 2 && term % 2 == 0) {
            rotate((float *)ground->basis, MAX_POINTS, term, ground->count);
        }
        for (int i = 0; i < ground->count; i++) {
            int lift = (int)(ground->basis[term][i] * UNIT + UNIT + 0.5f) - UNIT;
            ground->by_nudge[2 * term][i] = ground->by_point[i][2 * term] = (int16_t)lift;
            ground->by_nudge[2 * term + 1][i] = ground->by_point[i][2 * term + 1] = (int16_t)-lift;
        }
    }
}

static float cost(const search_problem *problem, int table, int value) {
    const float *row = problem->costs + table * SEARCH_VALUES;
    return value < SEARCH_VALUES ? row[value]
                                 : row[SEARCH_VALUES - 1] + log2f((float)value / SEARCH_VALUES);
}

static float term_bits(const search_problem *problem, int table, int size) {
    return cost(problem, table, size) + (size > 0 ? 1.0f : 0.0f);
}

/* Also notes each term's table, if asked. */
static float bits_of(const search_problem *problem, const search_result *shape, int order,
                     int *tables) {
    order = order_of(shape->steps, order);
    float bits = cost(problem, shape->inherit ? TVWS_T_ORDER + 2 : problem->order_table, order);
    uint32_t activity = 0;
    for (unsigned i = 0; i < 2 * (unsigned)order; i++) {
        int size = abs(shape->steps[i]);
        int table =
            (int)tvws_harmonic_table(i, (unsigned)order, (unsigned)shape->inherit, activity);
        bits += term_bits(problem, table, size);
        activity = tvws_next_activity(activity, i, (uint32_t)size);
        if (tables) {
            tables[i] = table;
        }
    }
    return bits;
}

/* For a nudge that changes the order, and so many tables. */
static float bits_with(const search_problem *problem, walker *at, int term, int32_t steps) {
    int32_t was = at->shape.steps[term];
    at->shape.steps[term] = steps;
    float bits = bits_of(problem, &at->shape, term / 2 + 1, NULL);
    at->shape.steps[term] = was;
    return bits;
}

static int16_t toll(double shortfall) {
    return (int16_t)(shortfall > MOST_TOLL    ? MOST_TOLL
                     : shortfall < -MOST_TOLL ? -MOST_TOLL
                                              : shortfall);
}

/* Sets the tolls, and returns the shape's bits. A square step of mean square radius is worth
 * `per_area` bits. */
static double set_tolls(const search_problem *problem, walker *at, double per_area, double radius) {
    int tables[TERMS], sent = 2 * at->order;
    float bits = bits_of(problem, &at->shape, at->order, tables);
    float opening = sent < TERMS ? bits_with(problem, at, sent + 1, 1) - bits : 0;
    double per_bit = UNIT / ((2 * fabs(radius) + 1) * per_area);
    for (int term = 0; term < at->nudges / 2; term++) {
        int steps = at->shape.steps[term], size = abs(steps);
        float larger = opening, smaller = opening;
        if (term < sent) {
            float now = term_bits(problem, tables[term], size);
            smaller = larger = term_bits(problem, tables[term], size + 1) - now + CONTEXT_BITS;
            if (size == 1 && term >= sent - 2 && !at->shape.steps[term ^ 1]) {
                smaller = bits_with(problem, at, term, 0) - bits;
            } else if (size > 0) {
                smaller = term_bits(problem, tables[term], size - 1) - now - CONTEXT_BITS;
            }
        }
        double up = (steps < 0 ? smaller : larger) + (0.5 + at->terms[term]) * per_area;
        double down = (steps < 0 ? larger : smaller) + (0.5 - at->terms[term]) * per_area;
        at->tolls[2 * term] = toll(up * per_bit);
        at->tolls[2 * term + 1] = toll(down * per_bit);
    }
    for (int nudge = at->nudges; nudge < at->lanes; nudge++) {
        at->tolls[nudge] = 2 * MOST_TOLL;
    }
    return bits;
}

/* Sets each point's shortfall relative to the worst, and returns the worst. */
static double measure(search_ground *ground, walker *at, double step) {
    float left[MAX_POINTS] ON_A_LINE, worst = -INFINITY;
    for (int i = 0; i < ground->count; i++) {
        left[i] = ground->reach[i] / (float)step;
    }
    for (int term = 0; term < TERMS; term++) {
        if (at->terms[term] != 0) {
            fill_rows(ground, term + 1);
            add_scaled(left, ground->basis[term], (float)-at->terms[term], ground->count);
        }
    }
    for (int i = 0; i < ground->count; i++) {
        worst = left[i] > worst ? left[i] : worst;
    }
    for (int i = 0; i < ground->count; i++) {
        float scaled = (left[i] - worst) * UNIT;
        at->shortfall[i] = (int16_t)(scaled < -20000 ? -20000 : scaled);
    }
    return worst;
}

static int16_t larger_of(int16_t a, int16_t b) {
    return a > b ? a : b;
}

static int16_t worst_after(const search_ground *ground, const walker *at, int first, int second) {
    const int16_t *one = ground->by_nudge[first], *other = ground->by_nudge[second];
    int16_t worst = INT16_MIN;
    for (int i = 0; i < ground->count; i++) {
        worst = larger_of(worst, (int16_t)(at->shortfall[i] - one[i] - other[i]));
    }
    return worst;
}

/* Each sector's worst shortfall after a nudge, with that point's layer in the low bits. The pragmas
 * here and below keep GCC from unrolling a loop that it should vectorise. */
static void find_peaks(const search_ground *ground, const walker *at, int nudge, int16_t *peaks) {
    for (int sector = 0; sector < SECTORS; sector++) {
        peaks[sector] = INT16_MIN;
    }
    for (int layer = 0; layer < ground->count / SECTORS; layer++) {
        const int16_t *shortfall = at->shortfall + layer * SECTORS;
        const int16_t *lift = ground->by_nudge[nudge] + layer * SECTORS;
#pragma GCC unroll 1
        for (int sector = 0; sector < SECTORS; sector++) {
            int16_t left = (int16_t)(shortfall[sector] - lift[sector]);
            peaks[sector] = larger_of(peaks[sector], (int16_t)((left & -LAYERS) | layer));
        }
    }
}

static void raise_bounds(int16_t *restrict most, const int16_t *restrict lifts, int16_t left) {
#pragma GCC unroll 1
    for (int lane = 0; lane < SECTORS; lane++) {
        most[lane] = larger_of(most[lane], (int16_t)(left - lifts[lane]));
    }
}

/* For each nudge that could follow `first`, at most its worst shortfall plus its toll. */
static void bound_nudges(const search_ground *ground, const walker *at, int first,
                         int16_t *restrict bounds) {
    int16_t peaks[SECTORS], left[SECTORS], worst = INT16_MIN;
    const int16_t *lifts[SECTORS];
    int count = 0;
    find_peaks(ground, at, first, peaks);
    for (int sector = 0; sector < SECTORS; sector++) {
        worst = larger_of(worst, peaks[sector]);
    }
    for (int sector = 0; sector < SECTORS; sector++) { /* Those within a step of the worst. */
        lifts[count] = ground->by_point[(peaks[sector] & (LAYERS - 1)) * SECTORS + sector];
        left[count] = (int16_t)(peaks[sector] & -LAYERS);
        count += peaks[sector] >= worst - UNIT;
    }
    for (int from = 0; from < at->lanes; from += SECTORS) {
        int16_t most[SECTORS] ON_A_LINE;
        for (int lane = 0; lane < SECTORS; lane++) {
            most[lane] = INT16_MIN;
        }
        for (int peak = 0; peak < count; peak++) {
            raise_bounds(most, lifts[peak] + from, left[peak]);
        }
        for (int lane = 0; lane < SECTORS; lane++) {
            bounds[from + lane] = (int16_t)(most[lane] + at->tolls[from + lane]);
        }
    }
}

/* The nudge with the least bound. */
static int most_promising(const int16_t *bounds, int lanes) {
    int32_t least = INT32_MAX;
    for (int nudge = 0; nudge < lanes; nudge++) {
        int32_t tagged = bounds[nudge] * 256 + nudge;
        least = tagged < least ? tagged : least;
    }
    return least & 255;
}

/* Looks for a better move among those that begin with `first`. It uses up their bounds. */
static void try_seconds(const search_ground *ground, const walker *at, int first, int16_t *bounds,
                        move *best) {
    int paid = first == NO_NUDGE ? 0 : at->tolls[first];
    for (;;) {
        int second = most_promising(bounds, at->lanes);
        if (second >= at->nudges || bounds[second] == INT16_MAX ||
            bounds[second] + paid >= best->worth) {
            return;
        }
        bounds[second] = INT16_MAX;
        uint32_t key = at->key + ground->keys[first] + ground->keys[second];
        if (ground->seen[key % SEEN] != key) {
            int worth = worst_after(ground, at, first, second) + paid + at->tolls[second];
            if (worth < best->worth) {
                *best = (move){first, second, worth};
            }
        }
    }
}

static move best_move(const search_ground *ground, const walker *at) {
    ON_A_LINE int16_t singles[NUDGES], bounds[NUDGES];
    move best = {NO_NUDGE, NO_NUDGE, INT16_MAX};
    bound_nudges(ground, at, NO_NUDGE, singles);
    memcpy(bounds, singles, (size_t)at->lanes * sizeof *bounds);
    try_seconds(ground, at, NO_NUDGE, bounds, &best);
    for (int tried = 0; tried < FIRST_NUDGES; tried++) {
        int first = most_promising(singles, at->lanes);
        if (first < at->nudges) {
            singles[first] = INT16_MAX;
            bound_nudges(ground, at, first, bounds);
            try_seconds(ground, at, first, bounds, &best);
        }
    }
    return best;
}

static void take(const search_ground *ground, walker *at, int nudge) {
    if (nudge == NO_NUDGE) {
        return;
    }
    int term = nudge / 2, way = nudge % 2 ? -1 : 1;
    at->energy += way * at->terms[term] + 0.5;
    at->terms[term] += way;
    at->shape.steps[term] += way;
    at->key += ground->keys[nudge];
    for (int i = 0; i < ground->count; i++) {
        at->shortfall[i] = (int16_t)(at->shortfall[i] - ground->by_nudge[nudge][i]);
    }
}

VECTORISED static void walk(search_ground *ground, search_result *best, int moves) {
    const search_problem *problem = ground->problem;
    walker at = {.shape = *best, .nudges = NUDGES, .key = next_random(ground)};
    int code = best->step_code;
    double step = step_of(code), granule = 1.0 / (4 + 2 * (code & 1));
    double per_area = PI * step * step / problem->price;
    double overhead = cost(problem, problem->mode_table, best->inherit) +
                      cost(problem, problem->step_table, code) - (double)(code / 2);
    for (int term = 0; term < TERMS; term++) {
        at.terms[term] = inherited(problem, best, term) / step + best->steps[term];
        at.energy += at.terms[term] * at.terms[term] / 2;
    }
    double base = measure(ground, &at, step);
    for (int done = 0;; done++) {
        at.order = order_of(at.shape.steps, at.nudges / 4);
        at.nudges = 4 * (at.order + (at.order < TVWS_MAX_HARMONICS));
        at.lanes = (at.nudges + SECTORS - 1) / SECTORS * SECTORS;
        double radius = base + worst_after(ground, &at, NO_NUDGE, NO_NUDGE) / (double)UNIT;
        double sent = ceil(radius / granule) * granule;
        at.shape.score = (sent * sent + at.energy) * per_area + overhead +
                         set_tolls(problem, &at, per_area, radius);
        if (done == 0 || at.shape.score < best->score) {
            *best = at.shape;
        }
        if (done >= moves) {
            return;
        }
        ground->seen[at.key % SEEN] = at.key;
        fill_rows(ground, at.lanes / 2);
        move next = best_move(ground, &at);
        take(ground, &at, next.first);
        take(ground, &at, next.second);
    }
}

/* Clones of a function that other files call would be exported from the module. */
void search_walk(search_ground *ground, search_result *shape, int moves) {
    walk(ground, shape, moves);
}
