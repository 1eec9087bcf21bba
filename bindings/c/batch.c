#include <string.h>

#include "desktop.h"

#define PROBES 128

void desktop_query_many(tvws_db *db, const tvws_request *request, const int32_t *lat_e7,
                        const int32_t *lon_e7, size_t count, uint8_t *statuses, uint8_t *verdicts) {
    tvws_probe probes[PROBES];
    tvws_request here = *request;
    for (size_t done = 0; done < count; done += PROBES) {
        size_t part = count - done < PROBES ? count - done : PROBES;
        bool any = false;
        for (size_t i = 0; i < part; i++) {
            here.lat_e7 = lat_e7[done + i];
            here.lon_e7 = lon_e7[done + i];
            tvws_probe_begin(db, &here, &probes[i]);
            any |= probes[i].status == TVWS_OK;
        }
        if (any) {
            tvws_scan(db, request, probes, part);
        }
        for (size_t i = 0; i < part; i++) {
            statuses[done + i] = probes[i].status;
            memcpy(verdicts + TVWS_CHANNEL_BYTES * (done + i), probes[i].verdict.free,
                   TVWS_CHANNEL_BYTES);
        }
    }
}
