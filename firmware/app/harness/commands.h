/* The serial protocol: docs/harness.md. */
#ifndef COMMANDS_H
#define COMMANDS_H

#include "state.h"

#define COMMAND_BYTES 96

/* Answers a frame, without its checksum, if it is a command. */
void commands_handle(state *self, const uint8_t *frame, size_t size);

#endif
