/* tvwscast receiver: broadcast bytes in, a verified payload in flash out.
 *
 * Call tvws_receiver_init once, tvws_receiver_feed with whatever the link delivers, and
 * tvws_query(&receiver.db, ...) between feeds. Power may fail at any moment: the next init finds
 * the old payload, the new one or none, and reception goes on from what reached the flash.
 *
 * A trusted manifest counts from the moment that it is heard. Until the data that it names has
 * arrived, the old data is "superseded": `db.info.offered` keeps only the channels that both offer,
 * and `db.info.not_after_s` becomes the earliest of their two ends and the end of the grace period.
 * tvws_query obeys both, and a restart forgets neither.
 */
#ifndef TVWS_RECEIVER_H
#define TVWS_RECEIVER_H

#include "tvws.h"

#ifdef __cplusplus
extern "C" {
#endif

#define TVWS_MIN_FRAME_BYTES 48
#define TVWS_DEFAULT_FRAME_BYTES 200
#define TVWS_MAX_FRAME_BYTES 1024
#define TVWS_DEFAULT_GRACE_S 7200
#define TVWS_MAX_GRACE_S 604800
#define TVWS_FRAME_TYPE 0x10 /* Broadcast frames start with this byte, or one of the next 15. */

/* It must outlive the receiver. */
typedef struct {
    const tvws_config *decoder; /* Its `context` goes to the two callbacks below as well. */

    /* Sets the page that starts at `address` to 0xFF. False on failure. */
    bool (*erase)(void *context, uint32_t address);

    /* Writes erased bytes, never across a page. `address` and `size` are multiples of
     * `program_bytes`; `data` need not be aligned. False on failure. */
    bool (*program)(void *context, uint32_t address, const uint8_t *data, size_t size);

    /* The receiver's flash, in whole pages. It is used in equal thirds, and a payload must fit in
     * one with a little to spare. Keep these four the same for the life of the stored data. */
    uint32_t address, size;
    uint32_t page_bytes;   /* A multiple of 32. */
    uint8_t program_bytes; /* 1, 2, 4, 8, 16 or 32. */

    uint8_t stream; /* Frames of other streams are ignored. */

    uint8_t *frame; /* Room for the largest frame expected. Longer ones count as bad. */
    size_t frame_bytes;

    /* How long superseded data may still answer, counted from the start of the first manifest that
     * superseded it. 0, or more than TVWS_MAX_GRACE_S (a week), means TVWS_DEFAULT_GRACE_S. */
    uint32_t grace_s;
} tvws_receiver_config;

typedef struct {
    uint32_t frames;     /* Good frames of this stream. */
    uint32_t bad_frames; /* Noise, damage, or too long for the buffer. */
    uint32_t updates;    /* Payloads, amendments and renewals put in force. */
    uint32_t missing;    /* Frames that the update in progress still needs, once that is known. */
    bool current;        /* The last trusted manifest heard is the one in force. */
    bool superseded;     /* A newer manifest has been heard than that of the data in `db`. */
    bool key_retired;    /* The spare key has been heard, so the first is refused. */
    uint32_t changes;    /* Goes up whenever a verdict may have changed: ask again. */
} tvws_progress;

/* For tvws_deframe. It starts as all zeros; its fields are private. */
typedef struct {
    uint16_t size;
    uint8_t run;
    bool zero_due, overflowed;
} tvws_deframer;

/* Private: the bank that is held, and its last logged manifest, if `record_address` is not 0. */
typedef struct {
    uint32_t records, used_bytes, spare_notes;
    uint32_t record_address, part_bytes[2];
    uint32_t second; /* The offset of the second part. */
    uint8_t number, format;
    bool must_move; /* Its log takes no more, and the next manifest must be saved all the same. */
} tvws_bank;

/* Private: symbols being staged. It has not begun while `symbol_bytes` is 0. */
typedef struct {
    uint32_t address, missing;
    uint16_t symbol_bytes;
    uint8_t misfits;
} tvws_batch;

/* Query `db` and read `progress`; the rest is private. Small fields come first, where a Cortex-M0
 * reaches them in one instruction. */
typedef struct {
    uint8_t state, refusal, signer, needed, piece_bytes, pieces;
    bool unsure, malformed, unsaved, logs_unread;
    uint16_t piece_tag;
    tvws_progress progress;
    const tvws_receiver_config *config;
    tvws_bank bank;
    uint64_t held_rank, heard_rank;
    uint32_t heard_crc, wanted_bytes[2], found[2], spare_bytes, ring;
    tvws_batch batches[2];
    tvws_deframer deframer;
    uint8_t piece_points[5], piece_data[4 * 44]; /* Four pieces have the most padding. */
    uint8_t manifest[TVWS_MANIFEST_BYTES];
    tvws_db db;
} tvws_receiver;

/* Opens what the flash holds, checking it afresh. After any result but TVWS_BAD_CONFIG the
 * receiver is ready to be fed; TVWS_NO_PAYLOAD is the normal result on a new radio. After
 * TVWS_FLASH_ERROR nothing is free, and the flash is read again at the next frame. */
tvws_status tvws_receiver_init(tvws_receiver *receiver, const tvws_receiver_config *config);

/* Takes any number of bytes. May block to erase flash or check a signature; bytes lost meanwhile
 * are made good like any others. Returns the last reason for which it refused a manifest or an
 * update among these bytes, or TVWS_OK. No result calls for action: keep feeding. */
tvws_status tvws_receiver_feed(tvws_receiver *receiver, const uint8_t *data, size_t size);

/* Erases the payload, and with it all memory of sequence numbers and of a retired key. */
tvws_status tvws_receiver_erase(tvws_receiver *receiver);

/* For an application that sends frames of its own on the same link. Takes one byte. At the end of
 * a good frame, returns its size in `buffer` without the CRC; of a bad one, -1. Otherwise 0. */
int tvws_deframe(tvws_deframer *deframer, uint8_t byte, uint8_t *buffer, size_t capacity);

#ifdef __cplusplus
}
#endif
#endif
