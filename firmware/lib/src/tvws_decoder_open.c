/* Checking a payload and reading its headers. */
#include "tvws_decoder_open.h"
#include "tvws_decoder_scan.h"

typedef char tables_fit[sizeof((tvws_db *)0)->tables / sizeof(tvws_table) ==
                                TVWS_TABLES + TVWS_AMENDMENT_TABLES
                            ? 1
                            : -1];
typedef char harmonics_fit[sizeof((tvws_db *)0)->harmonics_q4 / 8 == TVWS_MAX_HARMONICS ? 1 : -1];

static uint64_t le48(const uint8_t *bytes) {
    return (uint64_t)tvws_le(bytes + 4, 2) << 32 | tvws_le(bytes, 4);
}

static const uint8_t *section_record(const uint8_t *manifest, unsigned section) {
    return manifest + TVWS_AT_SECTIONS + section * TVWS_SECTION_RECORD_BYTES;
}

tvws_status tvws_parse_manifest(const uint8_t *manifest, tvws_info *info) {
    if (tvws_le(manifest, 4) != TVWS_MAGIC ||
        tvws_le(manifest + TVWS_AT_CRC, 4) != tvws_crc32(manifest, TVWS_AT_CRC)) {
        return TVWS_DAMAGED;
    }
    info->plan = manifest[TVWS_AT_PLAN];
    info->format = manifest[TVWS_AT_VERSION];
    if (info->format < TVWS_FORMAT_PLAIN || info->format > TVWS_FORMAT_AMENDED ||
        info->plan < TVWS_PLAN_US || info->plan > TVWS_PLAN_AU7) {
        return TVWS_UNSUPPORTED;
    }
    info->sequence = le48(manifest + TVWS_AT_SEQUENCE);
    info->not_before_s = le48(manifest + TVWS_AT_NOT_BEFORE);
    info->not_after_s = le48(manifest + TVWS_AT_NOT_AFTER);
    tvws_copy(info->offered, manifest + TVWS_AT_OFFERED, TVWS_CHANNEL_BYTES);
    for (unsigned section = 0; section < 2; section++) {
        info->section_bytes[section] = tvws_le(section_record(manifest, section), 4);
        if (info->section_bytes[section] - 1 >= TVWS_MAX_SECTION_BYTES) {
            return TVWS_DAMAGED;
        }
    }
    return TVWS_OK;
}

/* Which key signed it, counting from 1. 0 if none that is trusted did. */
unsigned tvws_trusts(const tvws_config *config, const uint8_t *manifest) {
    if (config->skip_signature) {
        return 1;
    }
    /* The zeros that mean "unsigned" would verify under some degenerate keys. */
    uint8_t any = 0;
    for (unsigned i = 0; i < TVWS_SIGNATURE_BYTES; i++) {
        any |= manifest[TVWS_AT_SIGNATURE + i];
    }
    for (unsigned i = 0; i < 2 && any; i++) {
        if (config->keys[i] && config->verify(config->context, config->keys[i], manifest,
                                              TVWS_AT_SIGNATURE, manifest + TVWS_AT_SIGNATURE)) {
            return i + 1;
        }
    }
    return 0;
}

tvws_status tvws_check_section(const tvws_config *config, const uint8_t *manifest, unsigned section,
                               uint32_t address) {
    const uint8_t *record = section_record(manifest, section);
    uint8_t buffer[TVWS_DIGEST_BYTES];
    config->hash_begin(config->context);
    for (uint32_t left = tvws_le(record, 4); left > 0;) {
        size_t size = left < sizeof buffer ? (size_t)left : sizeof buffer;
        if (!config->read(config->context, address, buffer, size)) {
            return TVWS_FLASH_ERROR;
        }
        config->hash_update(config->context, buffer, size);
        address += (uint32_t)size;
        left -= (uint32_t)size;
    }
    config->hash_end(config->context, buffer);
    return tvws_equal(buffer, record + 4, TVWS_HASH_BYTES) ? TVWS_OK : TVWS_DAMAGED;
}

/* Returns the address after the table. */
static uint32_t load_table(tvws_db *db, unsigned section, uint32_t address, tvws_table *table) {
    uint32_t head = tvws_read_le(db, section, address, 2), total = 0;
    unsigned count = head & 15;
    table->form = (uint8_t)head;
    table->base = (uint8_t)(head >> 8);
    tvws_read(db, section, address + 2, table->weights, count);
    for (unsigned symbol = 0; symbol < count; symbol++) {
        total += table->weights[symbol];
    }
    /* The last symbol has what is left, which must be 1 to 255 unless it is the only one. */
    table->weights[count] = (uint8_t)(256 - total);
    tvws_at_most(db, count > 0 ? total - 1 : 0, 254);
    return address + 2 + count;
}

/* Returns the address after the section's tables. */
static uint32_t load_tables(tvws_db *db, unsigned section, uint32_t address) {
    unsigned end = section == TVWS_SITES ? TVWS_T_MODE : TVWS_TABLES;
    for (unsigned i = section == TVWS_SITES ? 0 : TVWS_T_MODE; i < end; i++) {
        address = load_table(db, section, address, &db->tables[i]);
        db->base_slots[i] = db->amendment_slots[i] = (uint8_t)i;
    }
    return address;
}

static void load_headers(tvws_db *db) {
    uint32_t at = db->start[TVWS_SITES], word = tvws_read_le(db, TVWS_SITES, at, 4);
    db->blocks = word & 0xFFFFFF;
    db->grid_shift = (uint8_t)tvws_at_most(db, word >> 24, TVWS_MAX_GRID_SHIFT);
    db->coverage_vertices = tvws_read_le(db, TVWS_SITES, at + 4, 2);
    db->groups[TVWS_SITES] = db->coverage = load_tables(db, TVWS_SITES, at + 6);
    if (db->coverage_vertices > 0) {
        db->groups[TVWS_SITES] += 9 + 4 * db->coverage_vertices;
        tvws_at_most(db, tvws_read_le(db, TVWS_SITES, db->coverage + 8, 1),
                     TVWS_MAX_COVERAGE_SHIFT);
    }
    at = db->start[TVWS_SHAPES];
    word = tvws_read_le(db, TVWS_SHAPES, at + 16, 4);
    db->coarse_shift = (uint8_t)tvws_at_most(db, word & 255, 24);
    db->level_count = word >> 8;
    db->levels = load_tables(db, TVWS_SHAPES, at + 20);
    db->groups[TVWS_SHAPES] = db->levels + 3 * db->level_count;
    for (unsigned section = 0; section < 2; section++) {
        tvws_at_most(db, db->groups[section], db->end[section]);
    }
}

/* Its own tables go in the slots after the base's. */
static void load_amendment(tvws_db *db) {
    uint32_t at = db->start[TVWS_AMENDMENT] + 4, word = tvws_read_le(db, TVWS_AMENDMENT, at, 4);
    unsigned slot = TVWS_TABLES - 1;
    db->amendment_grid_shift = (uint8_t)tvws_at_most(db, word & 255, TVWS_MAX_GRID_SHIFT);
    at += 4;
    for (unsigned left = word >> 8 & 255; left > 0; left--) {
        uint32_t head = tvws_read_le(db, TVWS_AMENDMENT, at++, 1);
        if (head < TVWS_SHARED_TABLE) {
            slot = (unsigned)tvws_at_most(db, slot + 1, TVWS_TABLES + TVWS_AMENDMENT_TABLES - 1);
            at = load_table(db, TVWS_AMENDMENT, at, &db->tables[slot]);
        }
        db->amendment_slots[tvws_at_most(db, head % TVWS_SHARED_TABLE, TVWS_TABLES - 1)] =
            (uint8_t)slot;
    }
    db->withdrawals = at;
    db->groups[TVWS_AMENDMENT] = tvws_at_most(db, at + 3 * (word >> 16), db->end[TVWS_AMENDMENT]);
}

/* Opens the two parts that a manifest describes, at these addresses. The caller has trusted it. */
tvws_status tvws_attach(tvws_db *db, const tvws_config *config, const uint8_t *manifest,
                        uint32_t first, uint32_t second) {
    tvws_fill(db, 0, sizeof *db);
    db->config = config;
    tvws_status status = tvws_parse_manifest(manifest, &db->info);
    for (unsigned part = 0; part < 2 && status == TVWS_OK; part++) {
        db->start[part] = part == 0 ? first : second;
        db->end[part] = db->start[part] + db->info.section_bytes[part];
        status = tvws_check_section(config, manifest, part, db->start[part]);
    }
    if (status != TVWS_OK) {
        return status;
    }
    bool amended = db->info.format == TVWS_FORMAT_AMENDED;
    if (amended) {
        /* The first part is both of the base's sections, and the second says where they meet. */
        db->start[TVWS_AMENDMENT] = second;
        db->end[TVWS_AMENDMENT] = db->end[1];
        db->end[TVWS_SHAPES] = db->end[0];
        uint32_t sites_bytes = tvws_read_le(db, TVWS_AMENDMENT, second, 4);
        db->start[TVWS_SHAPES] = db->end[TVWS_SITES] =
            first + tvws_at_most(db, sites_bytes, db->info.section_bytes[0]);
    }
    load_headers(db);
    if (amended) {
        load_amendment(db);
    }
    tvws_scan(db, NULL, NULL, 0);
    db->open = db->fault == TVWS_OK;
    return (tvws_status)db->fault;
}

tvws_status tvws_open(tvws_db *db, const tvws_config *config, uint32_t address, uint32_t size) {
    uint8_t manifest[TVWS_MANIFEST_BYTES];
    tvws_fill(db, 0, sizeof *db);
    db->config = config;
    if (size < sizeof manifest || size > UINT32_MAX - address) {
        return TVWS_DAMAGED;
    }
    if (!config->read(config->context, address, manifest, sizeof manifest)) {
        return TVWS_FLASH_ERROR;
    }
    tvws_status status = tvws_parse_manifest(manifest, &db->info);
    if (status != TVWS_OK) {
        return status;
    }
    if (size - TVWS_MANIFEST_BYTES != db->info.section_bytes[0] + db->info.section_bytes[1]) {
        return TVWS_DAMAGED;
    }
    if (!tvws_trusts(config, manifest)) {
        return TVWS_BAD_SIGNATURE;
    }
    address += TVWS_MANIFEST_BYTES;
    return tvws_attach(db, config, manifest, address, address + db->info.section_bytes[0]);
}
