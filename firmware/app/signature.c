/* Monocypher's own EdDSA hashes with BLAKE2b. Its equation with SHA-512 is RFC 8032's Ed25519. */
#include "signature.h"

#include "monocypher.h"

bool signature_verify(void *context, const uint8_t key[TVWS_KEY_BYTES], const uint8_t *message,
                      size_t size, const uint8_t signature[TVWS_SIGNATURE_BYTES]) {
    uint8_t digest[TVWS_DIGEST_BYTES], challenge[32];
    tvws_sha512_begin(context);
    tvws_sha512_update(context, signature, 32);
    tvws_sha512_update(context, key, TVWS_KEY_BYTES);
    tvws_sha512_update(context, message, size);
    tvws_sha512_end(context, digest);
    crypto_eddsa_reduce(challenge, digest);
    return crypto_eddsa_check_equation(signature, key, challenge) == 0;
}
