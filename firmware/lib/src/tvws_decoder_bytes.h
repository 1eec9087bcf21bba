/* Private: bytes, checksums and bounded reads.
 *
 * Readers do not return errors: they set db->fault and give zeros, and whoever started the walk
 * checks it. */
#ifndef TVWS_DECODER_BYTES_H
#define TVWS_DECODER_BYTES_H

#include "tvws.h"
#include "tvws_format.h"

/* A fact that Frama-C cannot find for itself. docs/safety.md lists each by name, and says why it
 * holds. The fuzz builds assert it, and a radio's build does nothing. */
#ifndef TVWS_ASSUME
#define TVWS_ASSUME(name, condition) ((void)0)
#endif

/* For a function that is worth copying into its callers, even in a build for size. */
#ifdef __GNUC__
#define TVWS_INLINE(type) __attribute__((always_inline)) static inline type
#else
#define TVWS_INLINE(type) static inline type
#endif

#define TVWS_BOUNDED(value, bound) ((value) >= -(bound) && (value) <= (bound))

static inline uint32_t tvws_magnitude(int32_t value) {
    return value < 0 ? 0 - (uint32_t)value : (uint32_t)value;
}

/* Two's complement, without leaning on implementation-defined conversion. */
static inline int32_t tvws_signed(uint32_t value) {
    return value > INT32_MAX ? -(int32_t)(UINT32_MAX - value) - 1 : (int32_t)value;
}

/* tvws_decoder_bytes.c */
uint32_t tvws_le(const uint8_t *bytes, unsigned size);
bool tvws_equal(const uint8_t *a, const uint8_t *b, size_t size);
void tvws_fill(void *to, uint8_t value, size_t size);
void tvws_copy(volatile uint8_t *to, const uint8_t *from, size_t size);
uint32_t tvws_at_most(tvws_db *db, uint32_t value, uint32_t limit);
void tvws_read(tvws_db *db, unsigned section, uint32_t address, uint8_t *buffer, size_t size);
uint32_t tvws_read_le(tvws_db *db, unsigned section, uint32_t address, unsigned size);

#endif
