/* What search.c, which finds starts, shares with search_walk.c, which improves them. */
#ifndef SEARCH_WORK_H
#define SEARCH_WORK_H

#include <math.h>

#include "search.h"

#define PI 3.14159265358979323846
#define TERMS (2 * TVWS_MAX_HARMONICS)
#define NUDGES (2 * TERMS) /* Each term a step up, and a step down. */
#define NO_NUDGE NUDGES
#define SEEN 8192

/* Points lie in layers, each with one point from every sector of the circle, so that the worst
 * points of all the sectors are found side by side. */
#define SECTORS 32
#define LAYERS 16
#define MAX_POINTS (SECTORS * LAYERS)

/* Wider vectors where the processor has them. They change no result, only the time. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12
#pragma GCC optimize("no-loop-unroll-and-jam") /* It leaves the busiest loop scalar. */
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "avx2", "default"), flatten))
#else
#define VECTORISED
#endif

/* A vector that straddles two cache lines takes twice as long to load. */
#define LINE_BYTES 64
#define ON_A_LINE __attribute__((aligned(LINE_BYTES)))

typedef struct {
    const search_problem *problem;
    int count;  /* Of points, in whole layers. */
    int filled; /* Terms whose rows exist so far. */
    uint64_t random;
    float reach[MAX_POINTS] ON_A_LINE, basis[TERMS][MAX_POINTS];
    /* How far each nudge lifts the curve at each point, both ways round. */
    int16_t by_nudge[NUDGES + 1][MAX_POINTS], by_point[MAX_POINTS][NUDGES];
    /* A shape's key is the sum of its nudges' keys. */
    uint32_t keys[NUDGES + 1], seen[SEEN];
} search_ground;

void search_lay_ground(search_ground *ground, const search_problem *problem);

/* Replaces a shape by the best met in that many moves from it, and sets its score. */
void search_walk(search_ground *ground, search_result *shape, int moves);

static inline double step_of(int code) {
    return ldexp(4 + 2 * (code & 1), code / 2);
}

static inline int order_of(const int32_t *steps, int order) {
    while (order > 0 && !steps[2 * order - 1] && !steps[2 * order - 2]) {
        order--;
    }
    return order;
}

static inline double inherited(const search_problem *problem, const search_result *shape,
                               int term) {
    return shape->inherit ? problem->previous_q4[term] : 0;
}

static inline void add_scaled(float *restrict to, const float *restrict row, float factor,
                              int count) {
    for (int i = 0; i < count; i++) {
        to[i] += factor * row[i];
    }
}

/* The next harmonic's cosines and sines, from the last one's and the first one's. */
static inline void rotate(float *rows, int stride, int term, int count) {
    const float *c1 = rows, *s1 = rows + stride;
    const float *c = rows + (term - 2) * stride, *s = c + stride;
    float *restrict next_c = rows + term * stride, *restrict next_s = next_c + stride;
    for (int i = 0; i < count; i++) {
        next_c[i] = c[i] * c1[i] - s[i] * s1[i];
        next_s[i] = s[i] * c1[i] + c[i] * s1[i];
    }
}

#endif
