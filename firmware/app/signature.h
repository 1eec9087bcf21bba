#ifndef SIGNATURE_H
#define SIGNATURE_H

#include "tvws_sha512.h"

/* Ed25519 verification, as a tvws_config callback. `context` points to a tvws_sha512. */
bool signature_verify(void *context, const uint8_t key[TVWS_KEY_BYTES], const uint8_t *message,
                      size_t size, const uint8_t signature[TVWS_SIGNATURE_BYTES]);

#endif
