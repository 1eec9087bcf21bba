/* Starts for the search, at several steps and orders, and the contest between them. */
#include <stdlib.h>

#include "search_work.h"

#define LANES 32
#define FREE_ROUNDS 4
#define FIRST_MOVES 8 /* From every start, before any is judged. */
#define FINALISTS 8
#define ROUNDS 4 /* That halve the finalists down to one. */

typedef struct {
    const search_problem *problem;
    double mean, spectrum[TERMS];
    /* At every other angle, and then at those between, so that a low order can use half. */
    float reach[SEARCH_PROFILE] ON_A_LINE, ones[SEARCH_PROFILE], even_basis[TERMS][SEARCH_PROFILE];
    int count;
    search_result best[FINALISTS + 1]; /* In order of score. */
    search_ground ground;
} workspace;

static float inner_product(const float *a, const float *b, int count) {
    float lanes[LANES] = {0};
    for (int i = 0; i < count; i += LANES) {
        for (int lane = 0; lane < LANES; lane++) {
            lanes[lane] += a[i + lane] * b[i + lane];
        }
    }
    for (int half = LANES / 2; half > 0; half /= 2) {
        for (int lane = 0; lane < half; lane++) {
            lanes[lane] += lanes[lane + half];
        }
    }
    return lanes[0];
}

VECTORISED static void prepare(workspace *work, const search_problem *problem) {
    work->problem = problem;
    work->mean = 0;
    work->count = 0;
    for (int i = 0; i < SEARCH_PROFILE; i++) {
        int angle = 2 * i % SEARCH_PROFILE + 2 * i / SEARCH_PROFILE;
        work->ones[i] = 1;
        work->even_basis[0][i] = (float)cos(2 * PI * angle / SEARCH_PROFILE);
        work->even_basis[1][i] = (float)sin(2 * PI * angle / SEARCH_PROFILE);
        work->reach[i] = (float)problem->profile[angle];
        work->mean += problem->profile[i] / SEARCH_PROFILE;
    }
    for (int term = 0; term < TERMS; term++) {
        if (term >= 2 && term % 2 == 0) {
            rotate((float *)work->even_basis, SEARCH_PROFILE, term, SEARCH_PROFILE);
        }
        work->spectrum[term] =
            inner_product(work->reach, work->even_basis[term], SEARCH_PROFILE) * 2 / SEARCH_PROFILE;
    }
}

/* The order up to which the profile's harmonics are, on the whole, worth coding at this step. */
static int likely_order(const workspace *work, const search_result *shape) {
    double gain = 0, best_gain = 0, step = step_of(shape->step_code);
    int best = 0;
    for (int term = 0; term < TERMS; term++) {
        double size = (work->spectrum[term] - inherited(work->problem, shape, term)) / step;
        gain += size * size - 1;
        if (term % 2 == 1 && gain > best_gain) {
            best_gain = gain;
            best = term / 2 + 1;
        }
    }
    return best;
}

/* Heads for the least-area envelope by alternating directions (ADMM), rounding the highest free
 * harmonic at each later round, so that the lower ones make up for it. */
VECTORISED static void relax(const workspace *work, search_result *shape, int order) {
    ON_A_LINE float need[SEARCH_PROFILE], pull[SEARCH_PROFILE], curve[SEARCH_PROFILE];
    ON_A_LINE float dual[SEARCH_PROFILE] = {0}, error[SEARCH_PROFILE], terms[TERMS];
    int count = order < TVWS_MAX_HARMONICS / 2 ? SEARCH_PROFILE / 2 : SEARCH_PROFILE;
    double step = step_of(shape->step_code);
    for (int i = 0; i < count; i++) {
        need[i] = (float)((work->reach[i] - work->mean) / step);
        pull[i] = (float)(0.4 * work->reach[i] / (work->mean + 1));
        curve[i] = 0;
    }
    for (int term = 0; term < TERMS; term++) {
        float prior = (float)(inherited(work->problem, shape, term) / step);
        terms[term] = term < 2 * order ? (float)(work->spectrum[term] / step) - prior : 0;
        shape->steps[term] = 0;
        if (terms[term] + prior != 0) {
            add_scaled(curve, work->even_basis[term], terms[term] + prior, count);
        }
    }
    for (int round = 0, unrounded = 2 * order; unrounded > 0; round++) {
        for (int i = 0; i < count; i++) {
            float target = curve[i] + dual[i], lowered = target - pull[i];
            float covered = lowered < need[i] ? need[i] : lowered;
            dual[i] = target - covered;
            error[i] = covered - dual[i] - curve[i];
        }
        add_scaled(curve, work->ones, inner_product(error, work->ones, count) / (float)count,
                   count);
        int keep = round < FREE_ROUNDS ? unrounded : unrounded - 2;
        for (int term = 0; term < unrounded; term++) {
            float value = terms[term] +
                          inner_product(error, work->even_basis[term], count) * 2 / (float)count;
            if (term >= keep) { /* Towards zero, which costs fewer bits. */
                shape->steps[term] = (int32_t)(value + (value < 0 ? -0.33f : 0.33f));
                value = (float)shape->steps[term];
            }
            add_scaled(curve, work->even_basis[term], value - terms[term], count);
            terms[term] = value;
        }
        unrounded = keep;
    }
}

/* Moves the shape at this place up past those that score worse. */
static void promote(search_result *best, int at) {
    search_result shape = best[at];
    for (; at > 0 && shape.score < best[at - 1].score; at--) {
        best[at] = best[at - 1];
    }
    best[at] = shape;
}

/* Enters starts at this step: with the first `orders` of some orders round the likely one, less
 * those that come out the same. Returns their best score. */
static double enter(workspace *work, int step_code, int inherit, int orders) {
    static const double stretches[] = {0.85, 1.3, 0.55, 2, 0.35};
    double least = INFINITY;
    if (step_code < 0 || step_code > TVWS_MAX_STEP_CODE) {
        return least;
    }
    search_result shape = {step_code, inherit, {0}, 0};
    bool tried[TVWS_MAX_HARMONICS + 1] = {false};
    int likely = likely_order(work, &shape);
    for (int i = 0; i < orders; i++) {
        int order = (int)fmin(likely * stretches[i] + 0.5, TVWS_MAX_HARMONICS);
        if (!tried[order]) {
            tried[order] = true;
            relax(work, &shape, order);
            search_walk(&work->ground, &shape, work->problem->moves ? FIRST_MOVES : 3);
            least = fmin(least, shape.score);
            work->best[work->count] = shape;
            promote(work->best, work->count);
            work->count += work->count < FINALISTS;
        }
    }
    return least;
}

/* Enters coarser or finer steps than this, for as long as the last did nearly the best. */
static void enter_beyond(workspace *work, int step_code, int way, int inherit, int orders) {
    const double near_bits = orders > 1 ? 4 : 0;
    for (int away = 1; away <= 4; away++) {
        double score = enter(work, step_code + away * way, inherit, orders);
        if (score > work->best[0].score + near_bits) {
            return;
        }
    }
}

bool search_series(const search_problem *problem, search_result *result) {
    char *memory = malloc(sizeof(workspace) + LINE_BYTES);
    if (!memory) {
        return false;
    }
    workspace *work = (void *)(memory + LINE_BYTES - (uintptr_t)memory % LINE_BYTES);
    prepare(work, problem);
    search_lay_ground(&work->ground, problem);
    int code = problem->step_code, orders = problem->moves ? 5 : 1;
    double scores[2] = {enter(work, code, 0, orders),
                        problem->previous_q4 ? enter(work, code, 1, orders) : INFINITY};
    for (int inherit = 0; inherit < (problem->previous_q4 ? 2 : 1); inherit++) {
        if (scores[inherit] <= scores[!inherit] + orders) {
            enter_beyond(work, code, 1, inherit, orders);
            enter_beyond(work, code, -1, inherit, orders);
        }
    }
    /* A long series has more to gain from a long walk. */
    int moves = problem->moves * (order_of(work->best[0].steps, TVWS_MAX_HARMONICS) + 5) / 14;
    for (int left = FINALISTS; left > 0; left /= 2) {
        for (int at = 0; at < left && at < work->count; at++) {
            search_walk(&work->ground, &work->best[at], moves / ROUNDS / left);
            promote(work->best, at);
        }
    }
    *result = work->best[0];
    free(memory);
    return true;
}
