#include "modem.h"

#include "board.h"

#define RETUNE_MS 200u
#define REPEAT_MS 1000u

/* Each band of each plan, from the highest down. */
static const struct {
    uint8_t plan, first_channel, width_mhz;
    uint16_t low_mhz;
} bands[] = {{1, 14, 6, 470}, {1, 7, 6, 174},  {1, 5, 6, 76},
             {1, 2, 6, 54},   {2, 21, 8, 470}, {3, 28, 7, 526}};

static modem_order told;
static uint32_t changed_ms, sent_ms;
static bool settled;
static uint8_t checksum;

static void put_text(const char *text) {
    for (; *text; text++) {
        checksum ^= (uint8_t)*text;
        board_send((uint8_t)*text);
    }
}

static void put_number(const char *before, uint32_t value, unsigned base, unsigned least_digits) {
    char digits[11] = {0};
    unsigned at = sizeof digits - 1;
    for (unsigned count = 0; value > 0 || count < least_digits; count++, value /= base) {
        digits[--at] = "0123456789ABCDEF"[value % base];
    }
    put_text(before);
    put_text(digits + at);
}

/* The index of the order's band, or -1. */
static int band_of(const modem_order *order) {
    for (unsigned i = 0; i < sizeof bands / sizeof *bands; i++) {
        if (bands[i].plan == order->plan && bands[i].first_channel <= order->channel) {
            return (int)i;
        }
    }
    return -1;
}

static void send(const modem_order *order) {
    board_send('$');
    checksum = 0;
    put_text("PTVWS,");
    put_text(order->status);
    int band = band_of(order);
    if (band >= 0) {
        uint32_t width_mhz = bands[band].width_mhz;
        uint32_t low_mhz =
            bands[band].low_mhz + width_mhz * (order->channel - bands[band].first_channel);
        uint32_t size_mbm = (uint32_t)(order->eirp_mbm < 0 ? -order->eirp_mbm : order->eirp_mbm);
        put_number(",", order->channel, 10, 1);
        put_number(",", low_mhz, 10, 1);
        put_number(",", low_mhz + width_mhz, 10, 1);
        put_number(order->eirp_mbm < 0 ? ",-" : ",", size_mbm / 100, 10, 1);
        put_number(".", size_mbm % 100, 10, 2);
    } else {
        put_text(",,,,");
    }
    put_number("*", checksum, 16, 2);
    put_text("\r\n");
}

static bool is_told(const modem_order *order) {
    return order->status == told.status && order->plan == told.plan &&
           order->channel == told.channel && order->eirp_mbm == told.eirp_mbm;
}

void modem_tell(const modem_order *order) {
    bool changed = !is_told(order);
    if (changed || board_milliseconds() - sent_ms >= REPEAT_MS) {
        send(order);
        sent_ms = board_milliseconds();
    }
    if (changed) {
        told = *order;
        changed_ms = sent_ms;
        settled = false;
    }
    settled = settled || board_milliseconds() - changed_ms >= RETUNE_MS;
}

bool modem_is_tuned(const modem_order *order) {
    return settled && is_told(order) && band_of(order) >= 0;
}
