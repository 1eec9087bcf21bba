#include "tvws_fcc.h"

#define ROWS 9
#define COLUMNS 7 /* 16, 20, ... 40 dBm. */
#define ALLOWED_UNCERTAINTY_M 50

static const uint8_t row_top_m[ROWS] = {3, 10, 30, 50, 75, 100, 150, 200, 250};

/* In hundreds of metres. An adjacent distance of 0 is the rule's "none". */
static const uint16_t co_hm[ROWS][COLUMNS] = {
    {13, 17, 21, 27, 33, 40, 45},        {24, 31, 38, 48, 61, 73, 85},
    {42, 51, 60, 71, 89, 111, 139},      {54, 65, 77, 92, 115, 143, 191},
    {66, 79, 94, 111, 139, 180, 238},    {77, 92, 109, 128, 172, 211, 272},
    {94, 111, 132, 165, 214, 253, 323},  {109, 127, 158, 195, 247, 285, 364},
    {121, 143, 182, 220, 273, 312, 395},
};
static const uint8_t adjacent_hm[ROWS][COLUMNS] = {
    {0, 1, 1, 1, 1, 2, 2},   {0, 1, 2, 2, 2, 3, 4},    {0, 2, 3, 3, 4, 5, 6},
    {0, 3, 3, 4, 5, 7, 8},   {0, 3, 4, 5, 7, 8, 9},    {0, 4, 5, 6, 8, 10, 11},
    {0, 5, 6, 8, 9, 12, 13}, {0, 5, 7, 9, 11, 14, 15}, {0, 6, 8, 10, 12, 15, 17},
};

tvws_status tvws_fcc2019(tvws_request *request, int32_t haat_cm, int32_t eirp_mbm) {
    if (haat_cm > 25000 || eirp_mbm > 4000) {
        request->co_m = UINT32_MAX;
        return TVWS_BAD_QUERY;
    }
    unsigned row = 0, column = 0;
    while (row < ROWS - 1 && haat_cm >= INT32_C(100) * row_top_m[row]) {
        row++;
    }
    while (eirp_mbm > 1600 + 400 * (int32_t)column) {
        column++;
    }
    /* A query adds the whole uncertainty back. */
    uint32_t allowed_m = request->uncertainty_m < ALLOWED_UNCERTAINTY_M ? request->uncertainty_m
                                                                        : ALLOWED_UNCERTAINTY_M;
    request->co_m = UINT32_C(100) * co_hm[row][column] - allowed_m;
    request->protect_adjacent = adjacent_hm[row][column] > 0;
    request->adjacent_m =
        request->protect_adjacent ? UINT32_C(100) * adjacent_hm[row][column] - allowed_m : 0;
    return TVWS_OK;
}
