/* The receiver's decisions: which manifest to believe, and when to put it in force.
 *
 * The state is that of the last manifest that was trusted. Any newer one starts it again.
 *
 *   NONE_HEARD --manifest--> COLLECTING --both parts are in one bank--> IN_FORCE
 *        ^                      |    '--too large, or signed malformed--> REFUSED
 *        '----a flash fault-----'
 */
#include "tvws_receiver_private.h"

enum { NONE_HEARD, COLLECTING, IN_FORCE, REFUSED };

static void put_in_force(tvws_receiver *receiver) {
    receiver->state = IN_FORCE;
    receiver->progress.current = true;
}

static tvws_status refuse(tvws_receiver *receiver, tvws_status why) {
    receiver->state = REFUSED;
    receiver->refusal = (uint8_t)why;
    return why;
}

static tvws_status finish_update(tvws_receiver *receiver) {
    bool is_news = !receiver->db.open || receiver->heard_sequence != receiver->held_sequence;
    receiver->malformed = false;
    tvws_status status = tvws_install(receiver);
    if (status == TVWS_OK) {
        receiver->progress.updates += is_news;
        receiver->progress.changes++;
        put_in_force(receiver);
    } else if (receiver->malformed) {
        refuse(receiver, status); /* It was signed like that: no retry will help. */
    } else {
        receiver->state = NONE_HEARD; /* Think again at the next manifest. */
    }
    return status;
}

/* Forgetting such a manifest at a power cut only makes the radio stop sooner. */
static bool only_extends(const tvws_info *old, const tvws_info *info) {
    return info->plan == old->plan && info->not_after_s >= old->not_after_s &&
           tvws_equal(info->offered, old->offered, TVWS_CHANNEL_BYTES);
}

/* The manifest last heard is for the very parts that are open. */
static tvws_status renew(tvws_receiver *receiver, const tvws_info *info) {
    tvws_bank *bank = &receiver->bank;
    if (info->sequence != receiver->held_sequence) {
        if (!bank->must_move && tvws_log_fits(receiver->config, bank->used_bytes, bank->records)) {
            tvws_log(receiver, bank->number, bank->second);
        } else if (!only_extends(&receiver->db.info, info)) {
            bank->must_move = true;
        }
        receiver->db.info = *info;
        receiver->held_sequence = info->sequence;
        receiver->held_crc = tvws_le(receiver->manifest + TVWS_AT_CRC, 4);
        receiver->progress.updates++;
        receiver->progress.changes++;
    }
    put_in_force(receiver);
    return bank->must_move ? finish_update(receiver) : TVWS_OK;
}

static tvws_status act_on_manifest(tvws_receiver *receiver) {
    tvws_info info;
    tvws_parse_manifest(receiver->manifest, &info);
    receiver->state = COLLECTING;
    receiver->heard_sequence = info.sequence;
    receiver->wanted_bytes[0] = info.section_bytes[0];
    receiver->wanted_bytes[1] = info.section_bytes[1];
    tvws_fill(receiver->batches, 0, sizeof receiver->batches);
    receiver->progress.missing = 0;
    receiver->progress.current = false;
    if (!tvws_log_fits(receiver->config, tvws_second_offset(receiver) + info.section_bytes[1], 0)) {
        return refuse(receiver, TVWS_TOO_LARGE);
    }
    receiver->needed = tvws_find_parts(receiver);
    bool first_is_held = !(receiver->needed & TVWS_FIRST_PART) &&
                         receiver->found[0] == tvws_area(receiver->config, receiver->bank.number);
    bool same_format = info.format == receiver->held_format;
    if (receiver->needed == 0) {
        bool same = receiver->db.open && same_format && first_is_held;
        return same ? renew(receiver, &info) : finish_update(receiver);
    }
    /* The difference may be decay, and not an update. */
    if (receiver->db.open && !tvws_held_is_sound(receiver, same_format && first_is_held)) {
        receiver->db.open = false;
    }
    return TVWS_OK;
}

static bool is_stale(const tvws_receiver *receiver, const uint8_t *manifest, uint64_t sequence) {
    return sequence < receiver->held_sequence ||
           (receiver->state == COLLECTING && sequence <= receiver->heard_sequence) ||
           (receiver->bank.records > 0 && sequence == receiver->held_sequence &&
            tvws_le(manifest + TVWS_AT_CRC, 4) != receiver->held_crc);
}

/* Rejected manifests leave no trace, so that a forgery cannot shut out the real one. */
tvws_status tvws_take_manifest(tvws_receiver *receiver, const uint8_t *manifest) {
    if (receiver->state != NONE_HEARD &&
        tvws_equal(manifest, receiver->manifest, TVWS_MANIFEST_BYTES)) {
        /* A part may have seemed to be missing only because a read failed. */
        if (receiver->state == COLLECTING && receiver->unsure &&
            tvws_find_parts(receiver) != receiver->needed) {
            return act_on_manifest(receiver);
        }
        return receiver->state == REFUSED ? (tvws_status)receiver->refusal : TVWS_OK;
    }
    tvws_info info;
    tvws_status status = tvws_parse_manifest(manifest, &info);
    if (status != TVWS_OK) {
        return status;
    }
    if (is_stale(receiver, manifest, info.sequence)) {
        return TVWS_STALE;
    }
    if (!tvws_trusts(receiver->config->decoder, manifest)) {
        return TVWS_BAD_SIGNATURE;
    }
    tvws_copy(receiver->manifest, manifest, TVWS_MANIFEST_BYTES);
    return act_on_manifest(receiver);
}

static bool is_at_hand(const tvws_receiver *receiver, unsigned part) {
    return !(receiver->needed >> part & 1) || tvws_is_staged(receiver, part);
}

tvws_status tvws_take_symbol(tvws_receiver *receiver, const tvws_frame *frame) {
    if (receiver->state != COLLECTING || !(receiver->needed >> frame->part & 1) ||
        frame->tag != tvws_le(tvws_hash_of(receiver->manifest, frame->part), 2)) {
        return TVWS_OK;
    }
    tvws_status status = tvws_stage(receiver, frame);
    if (status != TVWS_OK || !is_at_hand(receiver, 0)) {
        return status;
    }
    if (tvws_is_amended(receiver) && (receiver->needed & TVWS_FIRST_PART)) {
        status = tvws_fill_spare(receiver);
        if (status != TVWS_OK) {
            receiver->state = NONE_HEARD;
            return status;
        }
    }
    return is_at_hand(receiver, 1) ? finish_update(receiver) : TVWS_OK;
}

static bool is_usable(const tvws_receiver_config *config) {
    return config->decoder && config->erase && config->program && config->frame &&
           config->frame_bytes >= TVWS_MIN_FRAME_BYTES && config->program_bytes > 0 &&
           TVWS_CHUNK_BYTES % config->program_bytes == 0 && config->page_bytes > 0 &&
           config->page_bytes % TVWS_CHUNK_BYTES == 0 &&
           config->address % config->page_bytes == 0 &&
           config->size <= UINT32_MAX - config->address &&
           tvws_area_bytes(config) > tvws_aligned(config, TVWS_MANIFEST_BYTES);
}

tvws_status tvws_receiver_init(tvws_receiver *receiver, const tvws_receiver_config *config) {
    tvws_fill(receiver, 0, sizeof *receiver);
    if (!is_usable(config)) {
        return TVWS_BAD_CONFIG;
    }
    receiver->config = config;
    return tvws_load_newest(receiver);
}

tvws_status tvws_receiver_erase(tvws_receiver *receiver) {
    const tvws_receiver_config *config = receiver->config;
    if (!config) {
        return TVWS_BAD_CONFIG;
    }
    /* The spare bank goes first, or a power cut could bring its older payload back. */
    uint32_t size = tvws_area_bytes(config);
    bool erased = tvws_erase(config, receiver->bank.number ^ 1u, size) &&
                  tvws_erase(config, receiver->bank.number, size) &&
                  tvws_erase(config, TVWS_STAGING_AREA, config->page_bytes);
    tvws_receiver_init(receiver, config);
    return erased ? TVWS_OK : TVWS_FLASH_ERROR;
}
