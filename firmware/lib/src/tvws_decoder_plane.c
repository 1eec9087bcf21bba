/* From latitude and longitude to an entry's plane: the one tangent to WGS 84 at its site.
 * Dropping a place straight onto that plane never lengthens a distance, so a disc on the ground
 * lands within a disc of the same radius. docs/safety.md sums the rounding errors. */
#include "tvws_decoder_geometry.h"

#define QUARTER_BAM (UINT32_C(1) << 30)
#define ONE_Q30 (INT32_C(1) << 30)
#define EQUATOR_Q7 INT32_C(816401536) /* 6378137 m */
#define ECCENTRICITY2_Q30 INT32_C(7188036)
#define BAM_PER_E7_Q31 UINT32_C(2562047788) /* 2^32 / 3.6e9 */

/* Rounds down. In halves, because a Cortex-M0 has no long multiply. A build for a processor that
 * has one may say so, and gets the same results sooner. */
TVWS_INLINE(uint32_t) product_q30(uint32_t x, uint32_t y) {
#ifdef TVWS_LONG_MULTIPLY
    return (uint32_t)((uint64_t)x * y >> 30);
#else
    uint32_t middle =
        (x >> 16) * (y & 0xFFFF) + (x & 0xFFFF) * (y >> 16) + ((x & 0xFFFF) * (y & 0xFFFF) >> 16);
    return ((x >> 16) * (y >> 16) << 2) + (middle >> 14);
#endif
}

/* Rounds towards zero. */
int32_t tvws_mul_q30(int32_t a, int32_t b) {
    int32_t product = (int32_t)product_q30(tvws_magnitude(a), tvws_magnitude(b));
    return (a ^ b) < 0 ? -product : product;
}

/* Not beside its callers, since a compiler would then copy it into each, at a cost of 300 bytes. */
int64_t tvws_dot(int32_t ax, int32_t ay, int32_t bx, int32_t by) {
    return (int64_t)ax * bx + (int64_t)ay * by;
}

uint32_t tvws_bam(int32_t degrees_e7) {
    uint32_t bam = (uint32_t)((uint64_t)tvws_magnitude(degrees_e7) * BAM_PER_E7_Q31 >> 31);
    return degrees_e7 < 0 ? 0 - bam : bam;
}

/* Within 12 units of the true sine, by the Taylor series of sin(x pi/2) up to x^13. */
int32_t tvws_sin_q30(uint32_t angle_bam) {
    static const uint32_t terms_q30[] = {61,       3864,      172272,    5026995,
                                         85569306, 693598668, 1686629713};
    uint32_t x = angle_bam % QUARTER_BAM, sum = terms_q30[0];
    if (angle_bam & QUARTER_BAM) {
        x = QUARTER_BAM - x;
    }
    uint32_t square = product_q30(x, x);
    for (unsigned i = 1; i < sizeof terms_q30 / sizeof *terms_q30; i++) {
        sum = terms_q30[i] - product_q30(sum, square);
    }
    int32_t sine = (int32_t)product_q30(sum, x);
    TVWS_ASSUME(sine, 0 <= sine && sine <= ONE_Q30 + 12);
    return angle_bam >> 31 ? -sine : sine;
}

void tvws_direction(uint32_t angle_bam, tvws_point *unit_q30) {
    unit_q30->x = tvws_sin_q30(angle_bam + QUARTER_BAM);
    unit_q30->y = tvws_sin_q30(angle_bam);
}

static void place_on_meridian(tvws_place *place, uint32_t lat_bam, tvws_point *up_q30) {
    tvws_direction(lat_bam, up_q30);
    /* The normal's length is a / sqrt(1 - u), and four terms of its series leave under 4 mm. */
    int32_t u = tvws_mul_q30(tvws_mul_q30(up_q30->y, up_q30->y), ECCENTRICITY2_Q30);
    int32_t growth = tvws_mul_q30(u, ONE_Q30 / 2 + tvws_mul_q30(u, ONE_Q30 / 8 * 3 + 5 * u / 16));
    int32_t normal_q7 = EQUATOR_Q7 + tvws_mul_q30(EQUATOR_Q7, growth);
    place->axis_q7 = tvws_mul_q30(normal_q7, up_q30->x);
    place->height_q7 =
        tvws_mul_q30(tvws_mul_q30(normal_q7, ONE_Q30 - ECCENTRICITY2_Q30), up_q30->y);
}

void tvws_locate(tvws_place *place, uint32_t lat_bam, uint32_t lon_bam) {
    tvws_point up_q30;
    place->lat_bam = lat_bam;
    place->lon_bam = lon_bam;
    place_on_meridian(place, lat_bam, &up_q30);
}

/* Sets probe->at, as far as is needed. False if the probe is certainly further than `within_q4`
 * from the site. */
bool tvws_project(tvws_entry *entry, tvws_probe *probe, uint32_t within_q4) {
    uint32_t north_bam = tvws_magnitude(tvws_signed(probe->place.lat_bam - entry->lat_bam));
    uint32_t east_bam = probe->place.lon_bam - entry->lon_bam;
    if (north_bam > TVWS_BAM_PER_Q4 * within_q4 || east_bam + QUARTER_BAM > 2 * QUARTER_BAM) {
        return false;
    }
    if (probe->known == 0) {
        probe->known++;
        probe->at.x = tvws_mul_q30(probe->place.axis_q7, tvws_sin_q30(east_bam)) / 8;
    }
    if (tvws_magnitude(probe->at.x) > within_q4) {
        return false;
    }
    if (probe->known == 1) {
        if (!entry->located) {
            tvws_place site;
            place_on_meridian(&site, entry->lat_bam, &entry->up_q30);
            entry->axis_q7 = site.axis_q7;
            entry->height_q7 = site.height_q7;
            entry->located = true;
        }
        probe->known++;
        int32_t out_q7 = tvws_mul_q30(probe->place.axis_q7, tvws_sin_q30(east_bam + QUARTER_BAM));
        int32_t rise_q7 = probe->place.height_q7 - entry->height_q7;
        TVWS_ASSUME(rise, TVWS_BOUNDED(rise_q7, EQUATOR_Q7 / 2));
        probe->at.y = (tvws_mul_q30(entry->up_q30.x, rise_q7) -
                       tvws_mul_q30(entry->up_q30.y, out_q7 - entry->axis_q7)) /
                      8;
    }
    return tvws_magnitude(probe->at.y) <= within_q4;
}
