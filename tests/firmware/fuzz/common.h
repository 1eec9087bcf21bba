/* What the fuzz targets share. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "desktop.h"

static inline void put_le(uint8_t *to, uint64_t value, unsigned size) {
    for (unsigned i = 0; i < size; i++) {
        to[i] = (uint8_t)(value >> 8 * i);
    }
}
