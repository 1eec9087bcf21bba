/* The application that answers the harness. It takes its clock from the wire, so it is no radio:
 * that is in ../radio. Carousel frames and commands share the UART: every byte goes to both the
 * receiver and the command parser, and each ignores the other's frames. */
#include "commands.h"
#include "tvws_receiver.h"

static state self;
static tvws_deframer deframer;
static uint8_t command[COMMAND_BYTES];

int main(void) {
    state_init(&self);
    for (;;) {
        int got = board_receive();
        if (got <= 0) {
            state_tick(&self);
        }
        if (got < 0) {
            continue;
        }
        uint8_t byte = (uint8_t)got;
        if (self.started) {
            tvws_status status = tvws_receiver_feed(&self.receiver, &byte, 1);
            self.refusal = status != TVWS_OK ? (uint8_t)status : self.refusal;
        }
        int size = tvws_deframe(&deframer, byte, command, sizeof command);
        if (size > 0) {
            commands_handle(&self, command, (size_t)size);
        }
        if (size != 0 && (command[0] & 0xF0) == TVWS_FRAME_TYPE) {
            state_start(&self);
        }
    }
}
