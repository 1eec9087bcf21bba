/* Any bytes, opened at any address, and then any number of any requests.
 *
 * sources: tvws_decoder_*.c
 * paths 10: unpack_box in_box check tvws_probe_begin tvws_query
 * paths 4: tvws_open tvws_refilled fetch
 * paths 400: tvws_add_harmonics
 * results: check
 * options: -eva-split-return-function=tvws_probe_begin:full
 */
#include "world.h"

static void ask(tvws_db *db) {
    while (anything()) {
        tvws_verdict verdict;
        tvws_request request = {anything(), anything(), anything(), anything(),
                                anything(), anything(), anything()};
        tvws_status_name(tvws_query(db, &request, &verdict));
        tvws_is_free(&verdict, anything());
    }
}

int main(void) {
    static tvws_db empty;
    tvws_db db;
    ask(&empty);
    configure();
    tvws_open(&db, &config, anything(), anything());
    ask(&db);
    return 0;
}
