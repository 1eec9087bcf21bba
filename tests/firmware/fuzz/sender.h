/* A sender for the receiver's fuzz target, written from docs/link-format.md. It makes editions of
 * any size, and codes them as frames. Its hash and its signature are quick stand-ins. */
#include "common.h"
#include "tvws_receiver.h"

#define MOST_PART_BYTES 9000
#define LEAST_SITES_BYTES 20   /* All zeros are sound sections, with no entries. */
#define LEAST_SHAPES_BYTES 108 /* Their coverage is the one place 0 N, 0 E. */

#define UNTRACED __attribute__((no_sanitize("coverage"))) /* For speed. */

typedef struct {
    uint8_t manifest[TVWS_MANIFEST_BYTES];
    uint8_t parts[2][MOST_PART_BYTES];
    size_t part_bytes[2];
} edition;

static uint32_t running_hash;

static void hash_begin(void *context) {
    (void)context;
    running_hash = 1;
}

UNTRACED static void hash_update(void *context, const uint8_t *data, size_t size) {
    (void)context;
    for (size_t i = 0; i < size; i++) {
        running_hash = (running_hash ^ data[i]) * 16777619u;
    }
}

static void hash_end(void *context, uint8_t digest[TVWS_DIGEST_BYTES]) {
    (void)context;
    memset(digest, 0, TVWS_DIGEST_BYTES);
    put_le(digest, running_hash, 4);
}

static void sign(const uint8_t *key, const uint8_t *message, size_t size, uint8_t *signature) {
    hash_begin(NULL);
    hash_update(NULL, key, TVWS_KEY_BYTES);
    hash_update(NULL, message, size);
    hash_end(NULL, signature);
}

static bool verify(void *context, const uint8_t *key, const uint8_t *message, size_t size,
                   const uint8_t *signature) {
    (void)context;
    uint8_t right[TVWS_SIGNATURE_BYTES];
    sign(key, message, size, right);
    return memcmp(right, signature, sizeof right) == 0;
}

/* Two sections of these sizes, and an amendment that withdraws so many entries; or none, if that is
 * negative. `mark` is the last byte of the shapes, so it changes their hash. */
static void make_parts(edition *made, size_t sites, size_t shapes, uint8_t mark, int withdrawals) {
    bool amended = withdrawals >= 0;
    memset(made->parts, 0, sizeof made->parts);
    made->manifest[TVWS_AT_VERSION] = amended ? TVWS_FORMAT_AMENDED : TVWS_FORMAT_PLAIN;
    made->part_bytes[0] = amended ? sites + shapes : sites;
    made->part_bytes[1] = amended ? 8 + 3 * (size_t)withdrawals : shapes;
    made->parts[!amended][made->part_bytes[!amended] - 1] = mark;
    if (amended) {
        put_le(made->parts[1], sites, 4);
        put_le(made->parts[1] + 6, (uint64_t)withdrawals, 2);
    }
}

/* Completes a manifest whose fields are set. With no key it is unsigned. */
static void seal(edition *made, const uint8_t *key) {
    uint8_t *manifest = made->manifest;
    put_le(manifest, TVWS_MAGIC, 4);
    for (unsigned part = 0; part < 2; part++) {
        uint8_t *record = manifest + TVWS_AT_SECTIONS + part * TVWS_SECTION_RECORD_BYTES;
        put_le(record, made->part_bytes[part], 4);
        hash_begin(NULL);
        hash_update(NULL, made->parts[part], made->part_bytes[part]);
        hash_end(NULL, record + 4);
    }
    memset(manifest + TVWS_AT_SIGNATURE, 0, TVWS_SIGNATURE_BYTES);
    if (key) {
        sign(key, manifest, TVWS_AT_SIGNATURE, manifest + TVWS_AT_SIGNATURE);
    }
    put_le(manifest + TVWS_AT_CRC, tvws_crc32(manifest, TVWS_AT_CRC), 4);
}

/* In GF(256). */
static uint8_t products[256][256], inverses[256];

UNTRACED static void make_field(void) {
    for (unsigned a = 0; a < 256; a++) {
        for (unsigned b = 1; b < 256; b++) {
            unsigned twice = 2u * products[a][b / 2];
            products[a][b] = (uint8_t)(twice ^ (twice > 255 ? 0x11D : 0) ^ (b % 2 ? a : 0));
            inverses[a] = products[a][b] == 1 ? (uint8_t)b : inverses[a];
        }
    }
}

static size_t divide_up(size_t a, size_t b) {
    return (a + b - 1) / b;
}

static size_t stripes_in(size_t bytes, size_t symbol_bytes) {
    return divide_up(divide_up(bytes, symbol_bytes), TVWS_STRIPE_SYMBOLS);
}

static size_t symbols_in_a_stripe(size_t bytes, size_t symbol_bytes) {
    return divide_up(divide_up(bytes, symbol_bytes), stripes_in(bytes, symbol_bytes));
}

/* The body of a frame of the manifest (type 0) or of a part (1 or 2). Returns its size. */
UNTRACED static size_t make_symbol(const edition *made, unsigned type, size_t symbol_bytes,
                                   size_t stripe, uint8_t point, uint8_t *body) {
    const uint8_t *data = type ? made->parts[type - 1] : made->manifest;
    size_t bytes = type ? made->part_bytes[type - 1] : TVWS_MANIFEST_BYTES;
    size_t tag = type ? TVWS_AT_SECTIONS + (type - 1) * TVWS_SECTION_RECORD_BYTES + 4 : TVWS_AT_CRC;
    size_t count = symbols_in_a_stripe(bytes, symbol_bytes);
    memset(body, 0, TVWS_FRAME_HEADER_BYTES + symbol_bytes);
    body[0] = (uint8_t)(TVWS_FRAME_TYPE + type);
    memcpy(body + 2, made->manifest + tag, 2);
    put_le(body + 4, stripe, 2);
    body[6] = point;
    for (size_t i = 0; i < count; i++) {
        uint8_t factor = point >= count || point == i; /* Lagrange's. */
        for (size_t j = 0; j < count && factor; j++) {
            factor = j == i ? factor : products[factor][products[point ^ j][inverses[i ^ j]]];
        }
        size_t start = (stripe * count + i) * symbol_bytes;
        for (size_t j = 0; j < symbol_bytes && start + j < bytes && factor; j++) {
            body[TVWS_FRAME_HEADER_BYTES + j] ^= products[factor][data[start + j]];
        }
    }
    return TVWS_FRAME_HEADER_BYTES + symbol_bytes;
}

/* The second part must fit. */
static size_t make_bulletin(const edition *made, uint8_t *body) {
    put_le(body, TVWS_FRAME_TYPE + TVWS_BULLETIN, 2);
    memcpy(body + 2, made->manifest + TVWS_AT_PLAN, TVWS_BULLETIN_FIELD_BYTES);
    memcpy(body + 2 + TVWS_BULLETIN_FIELD_BYTES, made->manifest + TVWS_AT_SIGNATURE,
           TVWS_SIGNATURE_BYTES);
    memcpy(body + TVWS_BULLETIN_HEADER_BYTES, made->parts[1], made->part_bytes[1]);
    return TVWS_BULLETIN_HEADER_BYTES + made->part_bytes[1];
}

/* Adds the CRC to a body, and codes it by COBS. Returns the frame's size. */
UNTRACED static size_t make_frame(uint8_t *body, size_t size, uint8_t *frame) {
    put_le(body + size, tvws_crc32(body, size), 4);
    size_t code = 1, end = 2;
    frame[0] = 0; /* It ends any noise. */
    for (size_t i = 0; i < size + 4; i++) {
        if (body[i] != 0) {
            frame[end++] = body[i];
        }
        if (body[i] == 0 || end - code == 255) {
            frame[code] = (uint8_t)(end - code);
            code = end++;
        }
    }
    frame[code] = (uint8_t)(end - code);
    frame[end] = 0;
    return end + 1;
}
