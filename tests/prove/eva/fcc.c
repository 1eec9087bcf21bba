/* The FCC's rules, for any device and any request.
 *
 * sources: tvws_fcc.c tvws_decoder_query.c
 * contracts: tvws_query
 * paths 40: is_in_table tvws_fcc2019_distances take_congested
 * results: is_in_table
 */
#include "tvws_fcc.h"
#include "world.h"

int main(void) {
    tvws_db db;
    tvws_fcc_device device;
    tvws_verdict verdict;
    tvws_request request = any_request();
    overwrite((uint8_t *)&db, sizeof db);
    overwrite((uint8_t *)&device, sizeof device);
    device.serves_clients = anything();
    tvws_fcc2019_query(&db, &request, &device, &verdict);
    tvws_fcc2019_allows_height(&device, anything());
    tvws_fcc2019(&request, anything(), anything());
    tvws_fcc2019_conditions(&device, &verdict, &verdict);
    return 0;
}
