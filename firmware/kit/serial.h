/* The agent on a serial line, for `spatial-csma bridge`. docs/firmware.md has the conversation.
 * A port provides serial_put, calls serial_begin once, and then serial_take with each byte. */
#ifndef SERIAL_H
#define SERIAL_H

#ifdef MAC_NODES
#include "node_mac.h"
#else
#include "mac.h"
#endif

/* The port provides this. It may block until the line has room. */
void serial_put(uint8_t byte);

void serial_begin(const mac_definition *mac);

/* The MAC runs inside this, so do not call it from an interrupt. True if a frame was answered. */
bool serial_take(uint8_t byte);

/* For a fault handler: ends the run with this reason. */
void serial_give_up(const char *reason);

/* For the desk's crash handler: sends what a node has printed in the event that it did not end. */
void serial_send_crash_output(void (*put)(uint8_t byte));

#endif
