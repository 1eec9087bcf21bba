"""Builds the encoder's inner loop, host/tvwscast/fitting/shapes/search.c."""

from cffi import FFI

DECLARATIONS = """
#define SEARCH_PROFILE ...
#define SEARCH_VALUES ...
typedef struct {
    int count;
    const double *x, *y, *profile;
    const int32_t *previous_q4;
    const float *costs;
    double price;
    int mode_table, step_table, order_table;
    int step_code, moves;
    ...;
} search_problem;
typedef struct { int step_code, inherit; int32_t steps[...]; ...; } search_result;
bool search_series(const search_problem *problem, search_result *result);
"""

builder = FFI()
builder.cdef(DECLARATIONS)
builder.set_source(
    "tvwscast.fitting.shapes._search",
    '#include "search.h"',
    sources=[f"host/tvwscast/fitting/shapes/{name}.c" for name in ("search", "search_walk")],
    depends=[
        "host/tvwscast/fitting/shapes/search.h",
        "host/tvwscast/fitting/shapes/search_work.h",
        "firmware/lib/src/tvws_format.h",
    ],
    include_dirs=["host/tvwscast/fitting/shapes", "firmware/lib/src"],
    extra_compile_args=["-O3", "-ffp-contract=off", "-fvisibility=hidden"],
)
