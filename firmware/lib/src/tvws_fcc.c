#include "tvws_fcc.h"

#include "tvws_format.h"

#define ROWS 9
#define COLUMNS 7 /* 16, 20, ... 40 dBm. */
#define ALLOWED_UNCERTAINTY_M 50
#define PORTABLE_MBM 2000
#define NARROWBAND_MBM 3600
#define FIRST_UHF_CHANNEL 14
#define CHANNEL_AT_602_MHZ 36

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

/* Each band's first channel, and then the end of the last. */
static const uint8_t band_start[] = {2, 7, FIRST_UHF_CHANNEL, 37};

bool tvws_fcc2019_allows_height(const tvws_fcc_device *device, uint32_t agl_cm) {
    return device->kind == TVWS_FCC_PORTABLE || device->eirp_mbm > TVWS_FCC_LOWEST_MBM ||
           agl_cm <= TVWS_FCC_LOW_AGL_CM;
}

static bool is_in_table(const tvws_fcc_device *device) {
    static const int16_t most_mbm[] = {4000, PORTABLE_MBM, NARROWBAND_MBM};
    int32_t most_haat_cm = device->serves_clients ? TVWS_FCC_CLIENTS_HAAT_CM : 25000;
    return device->kind <= TVWS_FCC_NARROWBAND && device->eirp_mbm <= most_mbm[device->kind] &&
           (device->kind == TVWS_FCC_PORTABLE || device->haat_cm <= most_haat_cm) &&
           (device->serves_clients ? device->client_mbm <= PORTABLE_MBM : device->client_mbm == 0);
}

tvws_status tvws_fcc2019_distances(tvws_request *request, const tvws_fcc_device *device) {
    if (!is_in_table(device)) {
        request->co_m = UINT32_MAX;
        return TVWS_BAD_QUERY;
    }
    unsigned row = 0, column = 0;
    while (device->kind != TVWS_FCC_PORTABLE && row < ROWS - 1 &&
           device->haat_cm >= INT32_C(100) * row_top_m[row]) {
        row++;
    }
    int32_t eirp_mbm = device->kind == TVWS_FCC_NARROWBAND ? NARROWBAND_MBM : device->eirp_mbm;
    while (eirp_mbm > TVWS_FCC_LOWEST_MBM + 400 * (int32_t)column) {
        column++;
    }
    uint32_t co = co_hm[row][column], adjacent = adjacent_hm[row][column];
    if (device->serves_clients) { /* They add a portable device's distances. */
        co += co_hm[0][device->client_mbm > TVWS_FCC_LOWEST_MBM];
        adjacent += adjacent_hm[0][device->client_mbm > TVWS_FCC_LOWEST_MBM];
    }
    /* A query adds the whole uncertainty back. */
    uint32_t allowed_m = request->uncertainty_m < ALLOWED_UNCERTAINTY_M ? request->uncertainty_m
                                                                        : ALLOWED_UNCERTAINTY_M;
    request->co_m = 100 * co - allowed_m;
    request->protect_adjacent = adjacent > 0;
    request->adjacent_m = adjacent > 0 ? 100 * adjacent - allowed_m : 0;
    return TVWS_OK;
}

tvws_status tvws_fcc2019(tvws_request *request, int32_t haat_cm, int32_t eirp_mbm) {
    tvws_fcc_device device = {haat_cm, eirp_mbm, 0, false, TVWS_FCC_FIXED};
    return tvws_fcc2019_distances(request, &device);
}

/* Takes the channels from `first` up to, but not including, `end`. */
static void take(tvws_verdict *verdict, unsigned first, unsigned end) {
    for (unsigned channel = first; channel < end; channel++) {
        verdict->free[channel / 8] &= (uint8_t)~(1u << channel % 8);
    }
}

static void take_congested(const tvws_verdict *survey, tvws_verdict *verdict) {
    for (unsigned band = 0; band + 1 < sizeof band_start; band++) {
        unsigned first = band_start[band], end = band_start[band + 1], count = 0;
        for (unsigned channel = first; channel < end; channel++) {
            count += tvws_is_free(survey, channel);
        }
        if (2 * count < end - first) {
            take(verdict, first, end);
        }
    }
}

void tvws_fcc2019_conditions(const tvws_fcc_device *device, const tvws_verdict *survey,
                             tvws_verdict *verdict) {
    bool strong = device->eirp_mbm > TVWS_FCC_CONGESTED_MBM;
    if (strong) {
        take_congested(survey, verdict);
    }
    if (strong || device->kind == TVWS_FCC_NARROWBAND) {
        take(verdict, CHANNEL_AT_602_MHZ, 8 * TVWS_CHANNEL_BYTES);
    }
    if (device->kind == TVWS_FCC_PORTABLE || device->serves_clients) {
        take(verdict, 0, FIRST_UHF_CHANNEL);
    }
    if (device->eirp_mbm > TVWS_FCC_LOWEST_MBM || device->client_mbm > TVWS_FCC_LOWEST_MBM) {
        take(verdict, 37, 38);
    }
    take(verdict, 38, 39);
}

tvws_status tvws_fcc2019_query(tvws_db *db, const tvws_request *request,
                               const tvws_fcc_device *device, tvws_verdict *verdict) {
    tvws_request own = *request;
    tvws_verdict survey = {{0}};
    tvws_fcc2019_distances(&own, device);
    tvws_status status = tvws_query(db, &own, verdict);
    if (status != TVWS_OK || db->info.plan != TVWS_PLAN_US) {
        return status;
    }
    if (device->eirp_mbm > TVWS_FCC_CONGESTED_MBM) {
        tvws_fcc2019(&own, TVWS_FCC_SURVEY_HAAT_CM, TVWS_FCC_SURVEY_MBM);
        status = tvws_query(db, &own, &survey); /* A failure leaves every band congested. */
    }
    tvws_fcc2019_conditions(device, &survey, verdict);
    return status;
}
