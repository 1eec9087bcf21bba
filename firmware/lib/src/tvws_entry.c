/* Decoding the entries of a block. The limits checked here keep all later arithmetic in range. */
#include "tvws_private.h"

static uint32_t at_most(tvws_entry *entry, uint32_t value, uint32_t limit) {
    if (value <= limit) {
        return value;
    }
    tvws_fail(entry->db);
    return 0;
}

/* One of two signed numbers that share a size class, modulo 2^32. */
static uint32_t offset(tvws_entry *entry, unsigned section, unsigned size) {
    return tvws_bits(entry, section, size + 1) - (UINT32_C(1) << size);
}

static uint64_t read_time(tvws_entry *entry) {
    uint64_t high = tvws_bits(entry, TVWS_SITES, 16);
    return high << 32 | tvws_bits(entry, TVWS_SITES, 32);
}

static void read_channels(tvws_entry *entry) {
    uint32_t channel = entry->moved ? tvws_number(entry, TVWS_T_CHANNEL)
                                    : entry->channel + tvws_number(entry, TVWS_T_CHANNEL_GAP);
    if (channel >= TVWS_CHANNELS) {
        channel -= TVWS_CHANNELS;
    }
    entry->channel = (uint8_t)at_most(entry, channel, TVWS_CHANNELS - 1);
    tvws_fill(entry->channels, entry->channel == TVWS_ALL_CHANNELS ? 255 : 0, TVWS_CHANNEL_BYTES);
    if (entry->channel == TVWS_LISTED_CHANNELS) {
        for (unsigned i = 0; i < TVWS_CHANNEL_BYTES; i++) {
            entry->channels[i] = (uint8_t)tvws_bits(entry, TVWS_SITES, 8);
        }
    } else {
        entry->channels[entry->channel / 8] |= (uint8_t)(1u << entry->channel % 8);
    }
}

static void read_site(tvws_entry *entry, bool first) {
    entry->moved = first || at_most(entry, tvws_number(entry, TVWS_T_MOVED + entry->moved), 1);
    if (entry->moved) {
        unsigned size =
            (unsigned)at_most(entry, tvws_number(entry, first ? TVWS_T_ORIGIN : TVWS_T_MOVE), 31);
        entry->lon_bam += offset(entry, TVWS_SITES, size) << entry->db->grid_shift;
        entry->lat_bam += offset(entry, TVWS_SITES, size) << entry->db->grid_shift;
        at_most(entry, tvws_magnitude(tvws_signed(entry->lat_bam)), UINT32_C(1) << 30);
    }
    entry->kind = (uint8_t)at_most(entry, tvws_number(entry, TVWS_T_KIND), TVWS_KIND_TIMED_ZONE);
    read_channels(entry);
    entry->active = true;
    if (entry->kind == TVWS_KIND_TIMED_ZONE) {
        /* A zone that touches the validity window anywhere holds for all of it. */
        bool started = read_time(entry) <= entry->db->info.not_after_s;
        entry->active = read_time(entry) >= entry->db->info.not_before_s && started;
    }
}

static void read_harmonics(tvws_entry *entry, unsigned order, unsigned step_code) {
    int32_t *harmonics = entry->db->harmonics_q4;
    unsigned inherit = entry->mode == TVWS_MODE_INHERIT;
    unsigned kept = inherit ? 2u * entry->order : 0;
    uint32_t step_q4 = (uint32_t)(4 + 2 * (step_code & 1)) << step_code / 2;
    uint32_t limit = TVWS_MAX_LENGTH_Q4 >> step_code / 2, activity = 0;
    for (unsigned i = 0; i < 2 * order; i++) {
        uint32_t steps = tvws_number(entry, tvws_harmonic_table(i, order, inherit, activity));
        int32_t change = (int32_t)(at_most(entry, steps, limit) * step_q4);
        activity = tvws_next_activity(activity, i, steps);
        if (steps > 0 && tvws_bits(entry, TVWS_SHAPES, 1)) {
            change = -change;
        }
        harmonics[i] = change + (i < kept ? harmonics[i] : 0);
    }
    entry->order = (uint8_t)(2 * order > kept ? order : kept / 2);
}

static void bound_series(tvws_entry *entry) {
    const int32_t *harmonics = entry->db->harmonics_q4;
    uint32_t swing_q4 = 0, bend = (entry->radius_q4 >> 8) + 1;
    for (uint32_t k = 1; k <= entry->order && swing_q4 <= TVWS_MAX_LENGTH_Q4; k++) {
        uint32_t a = tvws_magnitude(harmonics[2 * k - 2]), b = tvws_magnitude(harmonics[2 * k - 1]);
        /* The larger plus half the smaller is at least the hypotenuse. */
        uint32_t amplitude = a > b ? a + (b + 1) / 2 : b + (a + 1) / 2;
        swing_q4 += amplitude;
        bend += (k * k + 1) * ((amplitude + 255) >> 8);
    }
    entry->swing_q4 = at_most(entry, swing_q4, TVWS_MAX_LENGTH_Q4);
    entry->bend = at_most(entry, bend, TVWS_MAX_BEND);
    if (entry->order > 0) {
        /* The sine table's error and the rounding of each product: see docs/safety.md. */
        entry->margin_q4 +=
            TVWS_EDGE_SLACK_Q4 + entry->order + 2u + ((entry->radius_q4 + 2 * swing_q4) >> 15);
    }
}

static void read_series(tvws_entry *entry) {
    unsigned shift = entry->db->coarse_shift, size = 0;
    if (entry->moved) {
        entry->coarse = tvws_number(entry, TVWS_T_COARSE);
    } else {
        uint32_t change = tvws_number(entry, TVWS_T_COARSE_CHANGE);
        entry->coarse += change & 1 ? ~(change / 2) : change / 2;
    }
    entry->coarse = at_most(entry, entry->coarse, (TVWS_MAX_LENGTH_Q4 - 1) >> shift);
    while (size < 5 && entry->coarse >> size) {
        size++;
    }
    unsigned step_code =
        (unsigned)at_most(entry, tvws_number(entry, TVWS_T_STEP + size), TVWS_MAX_STEP_CODE);
    entry->radius_q4 = entry->coarse << shift;
    if (step_code / 2 < shift) {
        entry->radius_q4 += tvws_bits(entry, TVWS_SHAPES, shift - step_code / 2) << step_code / 2;
    }
    unsigned history = entry->mode == TVWS_MODE_INHERIT ? 2u : size >= 4 ? 1u : 0u;
    uint32_t order = tvws_number(entry, TVWS_T_ORDER + history);
    read_harmonics(entry, (unsigned)at_most(entry, order, TVWS_MAX_HARMONICS), step_code);
    bound_series(entry);
}

static void read_shape(tvws_entry *entry) {
    tvws_db *db = entry->db;
    uint32_t mode = tvws_number(entry, TVWS_T_MODE + entry->moved);
    entry->mode = (uint8_t)at_most(entry, mode, TVWS_MODE_OUTLINE);
    entry->margin_q4 = TVWS_FRAME_ERROR_Q4;
    if (entry->mode <= TVWS_MODE_INHERIT) {
        read_series(entry);
        return;
    }
    entry->order = 0;
    entry->swing_q4 = 0;
    if (entry->mode == TVWS_MODE_LEVEL) {
        uint32_t level = at_most(entry, tvws_number(entry, TVWS_T_LEVEL) + 1, db->level_count);
        entry->radius_q4 = tvws_read_le(db, TVWS_SHAPES, db->levels + 3 * level - 3, 3);
    } else {
        uint32_t shift = tvws_number(entry, TVWS_T_OUTLINE_SHIFT);
        entry->shift = (uint8_t)at_most(entry, shift, TVWS_MAX_OUTLINE_SHIFT);
        entry->radius_q4 = at_most(entry, tvws_gamma(entry, TVWS_SHAPES), TVWS_MAX_WIDTH_Q4);
        entry->rings = 1 + tvws_gamma(entry, TVWS_SHAPES);
        entry->vertex.x = entry->vertex.y = 0;
    }
}

/* Both streams have been pointed at the block. */
void tvws_block_begin(tvws_entry *entry) {
    entry->first = true;
    entry->lat_bam = entry->lon_bam = entry->coarse = entry->rings = entry->vertices = 0;
    entry->order = 0;
    entry->left = (uint8_t)(1 + tvws_bits(entry, TVWS_SITES, TVWS_COUNT_BITS));
}

bool tvws_next_entry(tvws_entry *entry) {
    while (tvws_next_vertex(entry)) {
    }
    if (entry->left == 0) {
        return false;
    }
    entry->left--;
    read_site(entry, entry->first);
    entry->first = false;
    read_shape(entry);
    return entry->db->fault == TVWS_OK;
}

static int32_t moved_by(tvws_entry *entry, int32_t from, unsigned size) {
    int32_t to = tvws_signed((uint32_t)from + (offset(entry, TVWS_SHAPES, size) << entry->shift));
    return at_most(entry, tvws_magnitude(to), TVWS_MAX_LENGTH_Q4) ? to : 0;
}

/* Steps to an outline's next vertex. It is the last of its ring if `vertices` is then 0. */
bool tvws_next_vertex(tvws_entry *entry) {
    if (entry->vertices == 0) {
        if (entry->rings == 0) {
            return false;
        }
        entry->rings--;
        entry->vertices = 1 + tvws_gamma(entry, TVWS_SHAPES);
    }
    entry->vertices--;
    unsigned size = (unsigned)at_most(entry, tvws_number(entry, TVWS_T_VERTEX), 31);
    entry->vertex.x = moved_by(entry, entry->vertex.x, size);
    entry->vertex.y = moved_by(entry, entry->vertex.y, size);
    return entry->db->fault == TVWS_OK;
}
