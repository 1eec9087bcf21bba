/* Optional: the separation of a fixed device from a TV contour, by the table in
 * 47 CFR 15.712(a)(2) as amended in 2019. Using it does not make a device compliant. */
#ifndef TVWS_FCC_H
#define TVWS_FCC_H

#include "tvws.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Sets the distances in `request`. Set its uncertainty first: the table allows for 50 m of it.
 *
 * `haat_cm` is the antenna's height above average terrain, and `eirp_mbm` its power in hundredths
 * of a dBm. A value between two rows or columns, or a height on the line between two rows, takes
 * the higher. Above 250 m or 40 dBm the result is TVWS_BAD_QUERY, and so is that of any query with
 * this request. */
tvws_status tvws_fcc2019(tvws_request *request, int32_t haat_cm, int32_t eirp_mbm);

#ifdef __cplusplus
}
#endif
#endif
