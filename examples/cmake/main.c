/* free_channels PAYLOAD LAT_E7 LON_E7: a query through stdio, with no signature check. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tvws.h"
#include "tvws_sha512.h"

typedef struct {
    tvws_sha512 hash; /* First, for the hash callbacks. */
    FILE *file;
} storage;

static bool read_file(void *context, uint32_t address, uint8_t *buffer, size_t size) {
    FILE *file = ((storage *)context)->file;
    return fseek(file, (long)address, SEEK_SET) == 0 && fread(buffer, 1, size, file) == size;
}

int main(int argc, char **argv) {
    storage payload = {.file = argc == 4 ? fopen(argv[1], "rb") : NULL};
    if (!payload.file || fseek(payload.file, 0, SEEK_END) != 0) {
        fputs("usage: free_channels PAYLOAD LAT_E7 LON_E7\n", stderr);
        return 2;
    }
    tvws_config config = {.context = &payload,
                          .read = read_file,
                          .hash_begin = tvws_sha512_begin,
                          .hash_update = tvws_sha512_update,
                          .hash_end = tvws_sha512_end,
                          .skip_signature = true};
    tvws_request request = {
        .time_s = (uint64_t)time(NULL), .lat_e7 = atoi(argv[2]), .lon_e7 = atoi(argv[3])};
    tvws_db db;
    tvws_verdict verdict = {{0}};
    tvws_status status = tvws_open(&db, &config, 0, (uint32_t)ftell(payload.file));
    if (status == TVWS_OK) {
        status = tvws_query(&db, &request, &verdict);
    }
    printf("%s", tvws_status_name(status));
    for (unsigned channel = 0; channel < 8 * TVWS_CHANNEL_BYTES; channel++) {
        if (tvws_is_free(&verdict, channel)) {
            printf(" %u", channel);
        }
    }
    puts("");
    fclose(payload.file);
    return status != TVWS_OK;
}
