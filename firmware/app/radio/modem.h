/* The line of text for the modem. A maker replaces this with their own modem's commands.
 *
 *     $PTVWS,ok,21,512,518,36.00*hh      the channel, its edges in MHz, the highest EIRP in dBm
 *     $PTVWS,no-fix,,,,*hh               why there is none
 */
#ifndef MODEM_H
#define MODEM_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const char *status;
    uint8_t plan, channel; /* Channel 0: none. */
    int32_t eirp_mbm;
} modem_order;

/* Sends the line if it has changed, and once a second anyway, in case the modem missed it. */
void modem_tell(const modem_order *order);

/* True if this order names a channel, is the one last sent, and has had time to take effect. */
bool modem_is_tuned(const modem_order *order);

#endif
