/* The spatial index: a box round each group of blocks, and a box round each block. A cell is
 * 1/65536 of a turn. */
#include "tvws_decoder_scan.h"

enum { SOUTH, WEST, HEIGHT, WIDTH };

static bool overlaps(uint32_t angle_bam, uint32_t pad, uint32_t first, uint32_t more) {
    return (((angle_bam >> 16) + pad - first) & 0xFFFF) <= more + 2 * pad;
}

/* Marks the probes whose discs may reach the box. With no probes, every box is wanted. */
static bool mark(const uint16_t *box, tvws_probe *probes, size_t count, uint32_t lat_pad) {
    bool any = count == 0;
    for (size_t i = 0; i < count; i++) {
        tvws_probe *probe = &probes[i];
        probe->in_block = probe->status == TVWS_OK &&
                          overlaps(probe->place.lat_bam, lat_pad, box[SOUTH], box[HEIGHT]) &&
                          overlaps(probe->place.lon_bam, probe->lon_pad, box[WEST], box[WIDTH]);
        any |= probe->in_block;
    }
    return any;
}

static void unpack_box(uint16_t *box, const uint8_t *bytes) {
    for (unsigned i = 0; i < 4; i++) {
        box[i] = (uint16_t)(bytes[2 * i] | (unsigned)bytes[2 * i + 1] << 8);
    }
}

static void read_group_box(tvws_walk *walk, tvws_db *db, uint32_t group) {
    uint8_t record[8];
    tvws_read(db, TVWS_SHAPES, db->groups[TVWS_SHAPES] + 12 * group, record, sizeof record);
    unpack_box(walk->group_box, record);
}

/* Leaves a stream empty, just before the group's first block, whose offset is at `address`. */
static void enter_group(tvws_stream *stream, uint32_t address) {
    stream->left = 0;
    stream->address =
        stream->db->start[stream->section] + tvws_read_le(stream->db, stream->section, address, 4);
}

/* A block's box is four bytes, scaled to its group's. */
static void read_block_box(tvws_walk *walk, const tvws_stream *shapes) {
    uint16_t *box = walk->box;
    uint8_t bytes[4];
    tvws_read(shapes->db, TVWS_SHAPES, shapes->address + shapes->left, bytes, sizeof bytes);
    for (unsigned axis = 0; axis < 2; axis++) {
        unsigned shift = 0;
        while (shift < 8 && walk->group_box[HEIGHT + axis] >> shift > 255) {
            shift++;
        }
        box[SOUTH + axis] =
            (uint16_t)(walk->group_box[SOUTH + axis] + ((uint32_t)bytes[axis] << shift));
        box[HEIGHT + axis] = (uint16_t)((((uint32_t)bytes[2 + axis] + 1) << shift) - 1);
    }
}

/* An amendment's blocks are in no groups: each is a whole box and its two streams. */
static void read_amendment_block(tvws_walk *walk, tvws_entry *entry) {
    uint8_t record[8];
    tvws_read(entry->db, TVWS_AMENDMENT, walk->amendment_address, record, sizeof record);
    unpack_box(walk->group_box, record);
    unpack_box(walk->box, record);
    entry->sites.section = entry->shapes.section = TVWS_AMENDMENT;
    entry->sites.slots = entry->shapes.slots = entry->db->amendment_slots;
    entry->sites.address = walk->amendment_address;
    entry->sites.left = entry->shapes.left = 0;
    tvws_next_span(&entry->sites, sizeof record);
    entry->shapes.address = entry->sites.address + entry->sites.left;
    tvws_next_span(&entry->shapes, 0);
    walk->amendment_address = entry->shapes.address + entry->shapes.left;
    entry->number = 0;
    entry->withdrawal = UINT32_MAX; /* Only the base's entries can be withdrawn. */
}

void tvws_walk_begin(tvws_walk *walk, tvws_entry *entry, tvws_db *db) {
    tvws_fill(walk, 0, sizeof *walk);
    tvws_fill(entry, 0, sizeof *entry);
    walk->amendment_address = db->groups[TVWS_AMENDMENT];
    entry->withdrawal_address = db->withdrawals;
    entry->db = entry->sites.db = entry->shapes.db = db;
    entry->sites.tables = entry->shapes.tables = db->tables;
    entry->sites.slots = entry->shapes.slots = db->base_slots;
    entry->sites.section = TVWS_SITES;
    entry->shapes.section = TVWS_SHAPES;
}

/* Moves `entry` to the next block that a disc of `distance_q4` round any probe may reach. */
bool tvws_next_block(tvws_walk *walk, tvws_entry *entry, tvws_probe *probes, size_t count,
                     uint32_t distance_q4) {
    tvws_db *db = entry->db;
    uint32_t lat_pad = (TVWS_BAM_PER_Q4 * distance_q4 + 0xFFFF) >> 16;
    while (walk->block < db->blocks && db->fault == TVWS_OK) {
        if (walk->block % TVWS_GROUP_BLOCKS == 0) {
            uint32_t group = walk->block / TVWS_GROUP_BLOCKS;
            read_group_box(walk, db, group);
            if (!mark(walk->group_box, probes, count, lat_pad)) {
                walk->block += TVWS_GROUP_BLOCKS;
                continue;
            }
            walk->sites_block = walk->block;
            enter_group(&entry->sites, db->groups[TVWS_SITES] + 4 * group);
            enter_group(&entry->shapes, db->groups[TVWS_SHAPES] + 12 * group + 8);
        }
        read_block_box(walk, &entry->shapes);
        tvws_next_span(&entry->shapes, 4);
        entry->number = walk->block++ << TVWS_COUNT_BITS;
        if (mark(walk->box, probes, count, lat_pad)) {
            for (; walk->sites_block < walk->block; walk->sites_block++) {
                tvws_next_span(&entry->sites, 0);
            }
            return true;
        }
    }
    while (walk->amendment_address < db->end[TVWS_AMENDMENT] && db->fault == TVWS_OK) {
        read_amendment_block(walk, entry);
        if (mark(walk->box, probes, count, lat_pad)) {
            return true;
        }
    }
    return false;
}
