/* Private: the steps of opening a payload, which the receiver takes one at a time. */
#ifndef TVWS_DECODER_OPEN_H
#define TVWS_DECODER_OPEN_H

#include "tvws_decoder_bytes.h"

/* tvws_decoder_open.c */
tvws_status tvws_parse_manifest(const uint8_t *manifest, tvws_info *info);
unsigned tvws_trusts(const tvws_config *config, const uint8_t *manifest);
tvws_status tvws_check_section(const tvws_config *config, const uint8_t *manifest, unsigned section,
                               uint32_t address);
tvws_status tvws_attach(tvws_db *db, const tvws_config *config, const uint8_t *manifest,
                        uint32_t first, uint32_t second);

#endif
