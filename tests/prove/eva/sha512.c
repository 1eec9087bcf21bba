/* Any message. The first block is followed byte by byte, since its words start uninitialised.
 *
 * sources: tvws_sha512.c
 * paths 600: main tvws_sha512_update tvws_sha512_end
 */
#include "tvws_sha512.h"
#include "world.h"

int main(void) {
    uint8_t data[128], digest[TVWS_DIGEST_BYTES];
    overwrite(data, sizeof data);
    for (size_t size = 0; size <= sizeof data; size++) {
        tvws_sha512 hash;
        tvws_sha512_begin(&hash);
        tvws_sha512_update(&hash, data, size);
        tvws_sha512_end(&hash, digest);
        //@ assert \initialized(digest + (0 .. TVWS_DIGEST_BYTES - 1));
    }
    tvws_sha512 later;
    overwrite((uint8_t *)&later, sizeof later);
    tvws_sha512_update(&later, data, anything() % 4);
    tvws_sha512_end(&later, digest);
    return 0;
}
