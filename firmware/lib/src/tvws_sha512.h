/* Optional: SHA-512, for a radio that has none. The functions fit tvws_config as they are, if its
 * context points to a tvws_sha512, or to a struct that starts with one. */
#ifndef TVWS_SHA512_H
#define TVWS_SHA512_H

#include "tvws.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint64_t state[8], block[16];
    uint32_t size; /* A message must be shorter than 4 GB. */
} tvws_sha512;

void tvws_sha512_begin(void *context);
void tvws_sha512_update(void *context, const uint8_t *data, size_t size);
void tvws_sha512_end(void *context, uint8_t digest[TVWS_DIGEST_BYTES]);

#ifdef __cplusplus
}
#endif
#endif
