/* A node's agent, in the shape that kit/serial.c knows from kit/node.h. */
#ifndef NODE_AGENT_H
#define NODE_AGENT_H

#include "inside.h"

typedef struct {
    const mac_definition *mac;
    bool has_responded, has_booted;
    packer response;
    uint8_t response_bytes[MAC_RESPONSE_BYTES];
    mac_node inside;
} node;

/* Only the first of `macs` counts. If its name is NULL, it answers to any policy. */
void node_init(node *self, const mac_definition *const *macs);
/* `message` must be writable, and is overwritten. */
node_reaction node_receive(node *self, const uint8_t *message, size_t size);

/* This byte begins a frame of console lines. No message does, since MessagePack never uses it. */
enum { NODE_CRASH_OUTPUT = 0xC1 };
/* After a crash: makes the response such a frame, of what the callback had printed. Returns its
 * size, or 0. */
size_t node_gather_crash_output(node *self);

#endif
