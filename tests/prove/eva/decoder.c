/* Any bytes, opened at any address by either way in, and then any number of any requests.
 *
 * builds: -DNONE -DTVWS_LONG_MULTIPLY
 * sources: tvws_decoder_*.c
 * paths 10: unpack_box in_box check tvws_probe_begin tvws_query
 * paths 4: tvws_open tvws_refilled fetch
 * paths 400: tvws_add_harmonics
 * results: check
 * options: -eva-split-return-function=tvws_probe_begin:full
 */
#include "tvws_decoder_open.h"
#include "tvws_decoder_scan.h"
#include "world.h"

static void ask(tvws_db *db) {
    while (anything()) {
        tvws_verdict verdict;
        tvws_request request = any_request();
        tvws_query(db, &request, &verdict);
        tvws_is_free(&verdict, anything());
    }
}

/* The desktop also brings probes that were refused, and lists the entries. */
static void walk_as_a_desktop_does(tvws_db *db) {
    tvws_walk walk;
    tvws_entry entry;
    tvws_probe refused = {.status = TVWS_BAD_QUERY};
    tvws_walk_begin(&walk, &entry, db);
    tvws_next_block(&walk, &entry, &refused, 1, 0);
    tvws_block_begin(&entry);
    tvws_next_entry(&entry);
}

int main(void) {
    static tvws_db empty;
    tvws_db db;
    uint8_t manifest[TVWS_MANIFEST_BYTES];
    ask(&empty);
    configure();
    overwrite(manifest, sizeof manifest);
    if (anything()) {
        tvws_open(&db, &config, anything(), anything());
    } else {
        tvws_attach(&db, &config, manifest, anything(), anything());
    }
    overwrite((uint8_t *)&db.info, sizeof db.info); /* A receiver renews and limits it. */
    ask(&db);
    walk_as_a_desktop_does(&db);
    tvws_status_name(anything());
    tvws_harmonic_table(anything(), anything(), anything(), anything());
    return 0;
}
