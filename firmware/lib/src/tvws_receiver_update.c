/* Getting a manifest's two parts into one bank: from where they lie already, or from staging. */
#include "tvws_receiver_private.h"

static uint32_t held_start(const tvws_receiver *receiver) {
    return tvws_area(receiver->config, receiver->bank.number);
}

static uint32_t spare_start(const tvws_receiver *receiver) {
    return tvws_area(receiver->config, receiver->bank.number ^ 1u);
}

static bool lies_at(tvws_receiver *receiver, unsigned part, uint32_t address) {
    tvws_status status =
        tvws_check_section(receiver->config->decoder, receiver->manifest, part, address);
    receiver->unsure |= status == TVWS_FLASH_ERROR;
    receiver->found[part] = address;
    return status == TVWS_OK;
}

/* Sets `found`, and returns a bit for each part that is not in flash. A base is the two sections of
 * format 1 end to end, so either format may lie in what the other left. */
uint8_t tvws_find_parts(tvws_receiver *receiver) {
    const uint32_t *wanted = receiver->wanted_bytes, *held = receiver->bank.part_bytes;
    uint32_t start = held_start(receiver);
    bool amended = tvws_is_amended(receiver), first, second;
    receiver->unsure = false;
    if (receiver->manifest[TVWS_AT_VERSION] == receiver->bank.format) {
        first = wanted[0] == held[0] && lies_at(receiver, 0, start);
        second = wanted[1] == held[1] && lies_at(receiver, 1, start + receiver->bank.second);
    } else if (amended) {
        first = wanted[0] == held[0] + held[1] && lies_at(receiver, 0, start);
        second = false;
    } else {
        bool same_size = wanted[0] + wanted[1] == held[0];
        first = same_size && lies_at(receiver, 0, start);
        second = same_size && lies_at(receiver, 1, start + wanted[0]);
    }
    if (amended && !first && wanted[0] == receiver->spare_bytes) {
        first = lies_at(receiver, 0, spare_start(receiver));
    }
    return (uint8_t)((first ? 0 : TVWS_FIRST_PART) | (second ? 0 : TVWS_SECOND_PART));
}

static bool copy_found(const tvws_receiver *receiver, unsigned part, tvws_writer *writer) {
    uint8_t chunk[TVWS_CHUNK_BYTES];
    tvws_fill(chunk, 0, sizeof chunk);
    uint32_t size = receiver->wanted_bytes[part];
    for (uint32_t done = 0; done < size; done += sizeof chunk) {
        uint32_t left = size - done;
        size_t some = left < sizeof chunk ? (size_t)left : sizeof chunk;
        if (!tvws_flash_read(receiver->config, receiver->found[part] + done, chunk, some)) {
            return false;
        }
        tvws_write(writer, chunk, some);
    }
    return true;
}

/* Writes the parts from `first` to `last`, and checks their hashes there. It is DAMAGED if what
 * they came from is wrong or cannot be read. */
static tvws_status write_parts(tvws_receiver *receiver, unsigned first, unsigned last,
                               uint32_t address) {
    tvws_writer writer;
    tvws_write_begin(&writer, receiver->config, address);
    for (unsigned part = first; part <= last; part++) {
        if (!(receiver->needed >> part & 1 ? tvws_unstage(receiver, part, &writer)
                                           : copy_found(receiver, part, &writer))) {
            return TVWS_DAMAGED;
        }
    }
    tvws_status status = tvws_write_end(&writer) ? TVWS_OK : TVWS_FLASH_ERROR;
    for (unsigned part = first; part <= last && status == TVWS_OK; part++) {
        status = tvws_check_section(receiver->config->decoder, receiver->manifest, part, address);
        address += receiver->wanted_bytes[part];
    }
    return status;
}

/* Would a fresh bank hold the manifest last heard, its parts, and so many notes? */
bool tvws_fits_afresh(const tvws_receiver *receiver, uint32_t notes) {
    return tvws_has_room(receiver->config, tvws_second_offset(receiver) + receiver->wanted_bytes[1],
                         notes);
}

bool tvws_erase_spare(tvws_receiver *receiver) {
    receiver->spare_bytes = 0;
    return tvws_erase(receiver->config, receiver->bank.number ^ 1u,
                      tvws_area_bytes(receiver->config));
}

/* Erases the spare bank, and writes both sections to it, or the base. A base may then wait there
 * for its amendment. */
tvws_status tvws_fill_spare(tvws_receiver *receiver) {
    bool amended = tvws_is_amended(receiver);
    unsigned parts = amended ? TVWS_FIRST_PART : TVWS_FIRST_PART | TVWS_SECOND_PART;
    if (!tvws_erase_spare(receiver)) {
        return TVWS_FLASH_ERROR;
    }
    tvws_status status = write_parts(receiver, 0, amended ? 0 : 1, spare_start(receiver));
    if (status == TVWS_DAMAGED && (receiver->needed & parts)) {
        tvws_discard(receiver, 0); /* A forged or torn symbol is in there somewhere. */
    } else if (status == TVWS_OK && amended) {
        receiver->spare_bytes = receiver->wanted_bytes[0];
        receiver->found[0] = spare_start(receiver);
        receiver->needed &= (uint8_t)~TVWS_FIRST_PART;
    }
    return status;
}

/* Judged before it is written, so that a forged symbol costs the bank no room. */
static bool staged_amendment_is_right(tvws_receiver *receiver) {
    const tvws_config *decoder = receiver->config->decoder;
    uint8_t digest[TVWS_DIGEST_BYTES];
    decoder->hash_begin(decoder->context);
    bool read = tvws_unstage(receiver, 1, NULL);
    decoder->hash_end(decoder->context, digest);
    return read && tvws_equal(digest, tvws_hash_of(receiver->manifest, 1), TVWS_HASH_BYTES);
}

/* With no erase. FLASH_ERROR means that the payload must go to the other bank instead. */
static tvws_status append(tvws_receiver *receiver) {
    const tvws_receiver_config *config = receiver->config;
    tvws_bank *bank = &receiver->bank;
    uint32_t start = held_start(receiver), size = receiver->wanted_bytes[1];
    uint32_t second = receiver->found[1] - start, used = bank->used_bytes;
    if (receiver->needed) {
        second = tvws_aligned(config, used);
        used = second + size;
    }
    if (bank->must_move || !tvws_has_room(config, used, bank->records)) {
        return TVWS_FLASH_ERROR;
    }
    bank->used_bytes = used;
    if (receiver->needed && (!tvws_is_blank(config, start + second, tvws_aligned(config, size)) ||
                             write_parts(receiver, 1, 1, start + second) != TVWS_OK)) {
        bank->must_move = true;
        return TVWS_FLASH_ERROR;
    }
    return tvws_commit(receiver, bank->number, second);
}

/* Puts the manifest last heard in force in the other bank. */
tvws_status tvws_move(tvws_receiver *receiver, bool base_is_there) {
    uint32_t second = tvws_second_offset(receiver);
    tvws_status status = base_is_there ? TVWS_OK : tvws_fill_spare(receiver);
    receiver->spare_bytes = 0;
    if (status == TVWS_OK && tvws_is_amended(receiver)) {
        status = write_parts(receiver, 1, 1, spare_start(receiver) + second);
    }
    return status == TVWS_OK ? tvws_commit(receiver, receiver->bank.number ^ 1u, second) : status;
}

/* Puts the manifest last heard in force. Each of its parts must be found or staged, and a base must
 * be found. After a failure the old payload stays. */
tvws_status tvws_install(tvws_receiver *receiver) {
    bool amended = tvws_is_amended(receiver);
    if (amended && receiver->needed && !staged_amendment_is_right(receiver)) {
        tvws_discard(receiver, 1);
        return TVWS_DAMAGED;
    }
    bool base_is_spare = amended && receiver->found[0] == spare_start(receiver);
    bool in_place = amended ? !base_is_spare : !receiver->needed;
    tvws_status status = in_place ? append(receiver) : TVWS_FLASH_ERROR;
    return status == TVWS_FLASH_ERROR ? tvws_move(receiver, base_is_spare) : status;
}
