/* Optional: the US rules of 47 CFR 15 subpart H, with the separations of 15.712(a)(2) as amended
 * in 2019. Using them does not make a device compliant. */
#ifndef TVWS_FCC_H
#define TVWS_FCC_H

#include "tvws.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    TVWS_FCC_FIXED = 0,     /* Up to 250 m and 40 dBm. */
    TVWS_FCC_PORTABLE = 1,  /* Mode II, up to 20 dBm. Its height plays no part. */
    TVWS_FCC_NARROWBAND = 2 /* Fixed. It keeps the distances of 36 dBm, and may not pass that. */
} tvws_fcc_kind;

/* Zero the fields that do not apply. Powers are EIRP, in hundredths of a dBm. A value between two
 * rows or columns of the table, or a height on the line between two rows, takes the higher. */
typedef struct {
    int32_t haat_cm; /* The antenna's height above average terrain. */
    int32_t eirp_mbm;
    int32_t client_mbm;  /* The power of its Mode I clients, up to 20 dBm... */
    bool serves_clients; /* ...which needs this set. */
    uint8_t kind;        /* A tvws_fcc_kind. */
} tvws_fcc_device;

/* Two limits on height hold for all but a portable device, under any plan. */
#define TVWS_FCC_LOWEST_MBM 1600       /* At this power or less, neighbours are not protected, */
#define TVWS_FCC_LOW_AGL_CM 1000       /* so the antenna may be no higher: 15.709(g)(1)(i). */
#define TVWS_FCC_CLIENTS_HAAT_CM 10600 /* The most for serving Mode I clients: 15.711(e)(3). */

/* May the device use its power with an antenna this high above the ground? Ask this as well as
 * tvws_fcc2019_query, which is not told that height. */
bool tvws_fcc2019_allows_height(const tvws_fcc_device *device, uint32_t agl_cm);

/* tvws_query for a device: the channels that it may use. The request's two distances are ignored.
 * Under the US plan, these conditions apply as well as the distances:
 *
 *   - Above 36 dBm, only below 602 MHz, and only where at least half of the band's channels (2-6,
 *     7-13 or 14-36) are free for 16 dBm at 3 m. Finding that out takes a second query.
 *   - Channel 37 is limited to 16 dBm, and channel 38, which has 614-617 MHz, is closed.
 *   - Channels 2-13 are not for portable devices, nor for those that serve Mode I clients.
 *   - Narrowband devices stay below 602 MHz.
 *
 * A device outside the limits of its kind, or too high for its clients, gets TVWS_BAD_QUERY. */
tvws_status tvws_fcc2019_query(tvws_db *db, const tvws_request *request,
                               const tvws_fcc_device *device, tvws_verdict *verdict);

/* Its steps, for a caller that makes the queries itself. */

/* Sets the distances in `request`. Set its uncertainty first: the table allows for 50 m of it.
 * Outside the table the result is TVWS_BAD_QUERY, and so is that of any query with this request. */
tvws_status tvws_fcc2019_distances(tvws_request *request, const tvws_fcc_device *device);

/* The same for a fixed device with no Mode I clients. Distances alone are not the whole rule. */
tvws_status tvws_fcc2019(tvws_request *request, int32_t haat_cm, int32_t eirp_mbm);

#define TVWS_FCC_SURVEY_HAAT_CM 300
#define TVWS_FCC_SURVEY_MBM 1600
#define TVWS_FCC_CONGESTED_MBM 3600 /* The most that needs no survey. */

/* Takes from a verdict under the US plan what the conditions forbid. `survey` is the verdict for
 * the height and power above at the same place; with all zeros, every band counts as congested. */
void tvws_fcc2019_conditions(const tvws_fcc_device *device, const tvws_verdict *survey,
                             tvws_verdict *verdict);

#ifdef __cplusplus
}
#endif
#endif
