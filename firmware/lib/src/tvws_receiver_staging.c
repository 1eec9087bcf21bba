/* The staging area: symbols wait here, in order of arrival within their stripe, until every stripe
 * has enough. RAM does not grow with the payload. Nothing here is trusted: hashes judge the result.
 *
 * Sections and bases are one batch, at the start and under a header, so a power cut loses little.
 * An amendment is another. Those come often, so each goes after the last, in a ring of all the
 * pages that the first batch leaves, and wears them evenly. */
#include "tvws_receiver_private.h"

#define HEADER_BYTES 8
#define EMPTY 255
#define MISFITS_BEFORE_RESTART 32

enum { SECTIONS, AMENDMENT };

typedef struct {
    const tvws_receiver_config *config;
    uint32_t address; /* Of the first record. */
    uint32_t stripes;
    uint16_t record_bytes; /* A point, a symbol and padding. */
    uint8_t symbols;       /* In each stripe. */
} layout;

/* `a` is at least 1. */
static uint32_t divide_up(uint32_t a, uint32_t b) {
    return (a - 1) / b + 1;
}

static unsigned batch_of(const tvws_receiver *receiver, unsigned part) {
    return part == 1 && tvws_is_amended(receiver) ? AMENDMENT : SECTIONS;
}

static uint32_t record_address(const layout *place, uint32_t record) {
    return place->address + record * place->record_bytes;
}

/* Where a part's records are in a batch. It has none if it is not needed, or is in the other. */
static void lay_out(const tvws_receiver *receiver, unsigned batch, unsigned part, layout *place) {
    uint16_t symbol_bytes = receiver->batches[batch].symbol_bytes;
    place->config = receiver->config;
    place->address = receiver->batches[batch].address;
    place->record_bytes = (uint16_t)tvws_aligned(place->config, 1u + symbol_bytes);
    place->stripes = place->symbols = 0;
    for (unsigned i = 0; i <= part; i++) {
        place->address = record_address(place, place->stripes * place->symbols);
        place->stripes = place->symbols = 0;
        if (i < 2 && symbol_bytes > 0 && (receiver->needed >> i & 1) &&
            batch_of(receiver, i) == batch) {
            uint32_t count = divide_up(receiver->wanted_bytes[i], symbol_bytes);
            place->stripes = divide_up(count, TVWS_STRIPE_SYMBOLS);
            /* The remainder changes nothing, but lets Frama-C see the limit. */
            place->symbols = (uint8_t)((count - 1) / place->stripes % TVWS_STRIPE_SYMBOLS + 1);
        }
    }
}

static uint32_t end_of(const tvws_receiver *receiver, unsigned batch) {
    layout end;
    lay_out(receiver, batch, 2, &end);
    return end.address;
}

/* A failed read counts as an empty record, which the blank check then refuses. */
static uint8_t point_of(const layout *place, uint32_t record) {
    uint8_t point;
    return tvws_flash_read(place->config, record_address(place, record), &point, 1) ? point : EMPTY;
}

static void count_missing(tvws_receiver *receiver, unsigned batch) {
    receiver->batches[batch].missing = 0;
    for (unsigned part = 0; part < 2; part++) {
        layout place;
        lay_out(receiver, batch, part, &place);
        for (uint32_t record = 0; record < place.stripes * place.symbols; record++) {
            receiver->batches[batch].missing += point_of(&place, record) == EMPTY;
        }
    }
}

/* A base's header leaves the amendment out, so that a new one does not throw the base away. */
static void make_header(const tvws_receiver *receiver, uint8_t *header) {
    bool amended = tvws_is_amended(receiver);
    size_t named = (amended ? 1u : 2u) * TVWS_SECTION_RECORD_BYTES;
    tvws_put_le32(header, tvws_crc32(receiver->manifest + TVWS_AT_SECTIONS, named));
    tvws_put_le32(header + 4, receiver->batches[SECTIONS].symbol_bytes);
    header[6] = amended ? TVWS_FIRST_PART : receiver->needed;
    header[7] = receiver->manifest[TVWS_AT_VERSION];
}

/* Unless `afresh`, it goes on from what is staged if that is for the same sections. */
static tvws_status begin_sections(tvws_receiver *receiver, bool afresh) {
    const tvws_receiver_config *config = receiver->config;
    uint32_t area = tvws_area(config, TVWS_STAGING_AREA);
    uint8_t header[HEADER_BYTES], stored[HEADER_BYTES];
    receiver->batches[SECTIONS].address = area + tvws_aligned(config, HEADER_BYTES);
    uint32_t size = end_of(receiver, SECTIONS) - area;
    if (size > tvws_area_bytes(config)) {
        return TVWS_TOO_LARGE;
    }
    tvws_fill(&receiver->batches[AMENDMENT], 0, sizeof(tvws_batch));
    receiver->ring = 0;
    make_header(receiver, header);
    if (!afresh && tvws_flash_read(config, area, stored, sizeof stored) &&
        tvws_equal(header, stored, sizeof stored)) {
        return TVWS_OK;
    }
    tvws_writer writer;
    tvws_write_begin(&writer, config, area);
    writer.failed = !tvws_erase(config, TVWS_STAGING_AREA, size);
    tvws_write(&writer, header, sizeof header);
    return tvws_write_end(&writer) ? TVWS_OK : TVWS_FLASH_ERROR;
}

/* `ring` is where the last amendment ended; the rest of that page has been erased since power-on.
 * With no room beside a base, it returns NO_PAYLOAD, and the amendment waits its turn. */
static tvws_status begin_amendment(tvws_receiver *receiver) {
    const tvws_receiver_config *config = receiver->config;
    uint32_t page = config->page_bytes, low = tvws_area(config, TVWS_STAGING_AREA);
    uint32_t end = low + tvws_area_bytes(config), at = receiver->ring;
    bool beside_base = receiver->needed & TVWS_FIRST_PART;
    if (beside_base) {
        bool begun = receiver->batches[SECTIONS].symbol_bytes != 0;
        low = begun ? low + divide_up(end_of(receiver, SECTIONS) - low, page) * page : end;
    }
    receiver->batches[AMENDMENT].address = 0;
    uint32_t size = end_of(receiver, AMENDMENT), room = end - low;
    if (room == 0 || size > room) {
        return beside_base ? TVWS_NO_PAYLOAD : TVWS_TOO_LARGE;
    }
    if (at == 0) { /* Any page will do, so that daily restarts do not wear out the first. */
        at = low + tvws_le(receiver->manifest + TVWS_AT_CRC, 4) % room / page * page;
    }
    at = at < low || at > end - size ? low : at;
    receiver->batches[AMENDMENT].address = at;
    receiver->ring = at + size;
    for (at += (page - at % page) % page; at < receiver->ring; at += page) {
        if (!config->erase(config->decoder->context, at)) {
            receiver->ring = at + page;
            return TVWS_FLASH_ERROR;
        }
    }
    return TVWS_OK;
}

static tvws_status begin(tvws_receiver *receiver, unsigned batch, uint16_t symbol_bytes,
                         bool afresh) {
    receiver->batches[batch].symbol_bytes = symbol_bytes;
    tvws_status status =
        batch == SECTIONS ? begin_sections(receiver, afresh) : begin_amendment(receiver);
    if (status == TVWS_OK) {
        count_missing(receiver, batch);
    } else {
        tvws_fill(&receiver->batches[batch], 0, sizeof(tvws_batch));
    }
    return status == TVWS_NO_PAYLOAD ? TVWS_OK : status;
}

/* Forgets every symbol in this part's batch. */
tvws_status tvws_discard(tvws_receiver *receiver, unsigned part) {
    unsigned batch = batch_of(receiver, part);
    if (batch == AMENDMENT) {
        tvws_fill(&receiver->batches[batch], 0, sizeof(tvws_batch));
        return TVWS_OK;
    }
    return begin(receiver, batch, receiver->batches[batch].symbol_bytes, true);
}

static tvws_status store(tvws_receiver *receiver, unsigned batch, const tvws_frame *frame) {
    layout place;
    lay_out(receiver, batch, frame->part, &place);
    if (frame->stripe >= place.stripes) {
        return TVWS_OK;
    }
    place.address = record_address(&place, (uint32_t)frame->stripe * place.symbols);
    for (unsigned record = 0; record < place.symbols; record++) {
        uint8_t point = point_of(&place, record);
        if (point == frame->point) {
            return TVWS_OK;
        }
        if (point == EMPTY) {
            tvws_writer writer;
            tvws_write_begin(&writer, place.config, record_address(&place, record));
            if (!tvws_is_blank(place.config, writer.address, place.record_bytes)) {
                return tvws_discard(receiver, frame->part);
            }
            tvws_write(&writer, &frame->point, 1);
            tvws_write(&writer, frame->symbol, frame->size);
            if (!tvws_write_end(&writer)) {
                /* Only an erase is sure to mend a word that reads as blank and takes no write. */
                tvws_discard(receiver, frame->part);
                return TVWS_FLASH_ERROR;
            }
            receiver->batches[batch].missing--;
            return TVWS_OK;
        }
    }
    count_missing(receiver, batch); /* The stripe is full, whatever a failed read said before. */
    return TVWS_OK;
}

/* Takes a frame of a needed part. */
tvws_status tvws_stage(tvws_receiver *receiver, const tvws_frame *frame) {
    unsigned number = batch_of(receiver, frame->part);
    tvws_batch *batch = &receiver->batches[number];
    tvws_status status = TVWS_OK;
    /* One odd frame must not throw away the work, but a new frame size must get its turn. */
    if (frame->size != batch->symbol_bytes &&
        (batch->symbol_bytes == 0 || ++batch->misfits >= MISFITS_BEFORE_RESTART)) {
        status = begin(receiver, number, frame->size, false);
    }
    if (frame->size == batch->symbol_bytes) {
        batch->misfits = 0;
        status = store(receiver, number, frame);
    }
    receiver->progress.missing = receiver->batches[0].missing + receiver->batches[1].missing;
    return status;
}

bool tvws_is_staged(const tvws_receiver *receiver, unsigned part) {
    const tvws_batch *batch = &receiver->batches[batch_of(receiver, part)];
    return batch->symbol_bytes != 0 && batch->missing == 0;
}

static bool fetch(const void *source, unsigned index, size_t offset, uint8_t *buffer, size_t size) {
    const layout *place = source;
    return tvws_flash_read(place->config, record_address(place, index) + 1 + (uint32_t)offset,
                           buffer, size);
}

/* Decodes a staged part into `writer`, or with none into the hash that is running. Uses the frame
 * buffer, whose frame is spent. */
bool tvws_unstage(tvws_receiver *receiver, unsigned part, tvws_writer *writer) {
    const tvws_config *decoder = receiver->config->decoder;
    uint8_t points[TVWS_STRIPE_SYMBOLS], weights[TVWS_STRIPE_SYMBOLS];
    tvws_fill(points, EMPTY, sizeof points);
    tvws_fill(weights, 0, sizeof weights);
    uint8_t *symbol = receiver->config->frame;
    unsigned batch = batch_of(receiver, part);
    uint16_t symbol_bytes = receiver->batches[batch].symbol_bytes;
    layout place;
    lay_out(receiver, batch, part, &place);
    tvws_stripe stripe = {place.symbols, points, weights, fetch, &place};
    for (uint32_t left = receiver->wanted_bytes[part]; left > 0;) {
        for (unsigned i = 0; i < stripe.count; i++) {
            points[i] = point_of(&place, i);
        }
        tvws_weigh(&stripe);
        for (uint8_t point = 0; point < stripe.count && left > 0; point++) {
            size_t size = left < symbol_bytes ? (size_t)left : symbol_bytes;
            if (!tvws_recover(&stripe, point, symbol, size)) {
                return false;
            }
            if (writer) {
                tvws_write(writer, symbol, size);
            } else {
                decoder->hash_update(decoder->context, symbol, size);
            }
            left -= (uint32_t)size;
        }
        place.address = record_address(&place, place.symbols);
    }
    return true;
}
