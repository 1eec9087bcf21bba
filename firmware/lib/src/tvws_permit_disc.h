/* Private: the geometry of the disc in which a radio is known to be. */
#ifndef TVWS_PERMIT_DISC_H
#define TVWS_PERMIT_DISC_H

#include "tvws.h"

/* The difference between two numbers, which always fits. */
static inline uint32_t tvws_apart(int32_t a, int32_t b) {
    return a > b ? (uint32_t)a - (uint32_t)b : (uint32_t)b - (uint32_t)a;
}

/* Never less than the distance between two places. Up to 100 km and 75 degrees of latitude, it is
 * at most a seventh and 3 m more. */
uint32_t tvws_distance_m(int32_t lat_e7, int32_t lon_e7, int32_t other_lat_e7,
                         int32_t other_lon_e7);

/* For a request whose position tvws_query has accepted: TVWS_OK if all of its uncertainty is in the
 * coverage too. */
tvws_status tvws_covers_disc(tvws_db *db, const tvws_request *request);

#endif
