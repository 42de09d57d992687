/* A node's agent, in the shape that kit/serial.c knows from kit/node.h. */
#ifndef NODE_AGENT_H
#define NODE_AGENT_H

#include "inside.h"

typedef enum { NODE_IGNORED, NODE_QUIET, NODE_RESPONDS, NODE_STOPS, NODE_STALE } node_reaction;

typedef struct {
    const mac_definition *mac;
    bool has_responded, has_booted;
    packer response;
    uint8_t response_bytes[MAC_RESPONSE_BYTES];
    mac_node inside;
} node;

/* Only the first of `macs` counts. With NULL for a name, it answers to any. */
void node_init(node *self, const mac_definition *const *macs);
/* `message` must be writable, and is spoilt. */
node_reaction node_receive(node *self, const uint8_t *message, size_t size);
void node_pack_join(packer *out, const char *id);
void node_pack_gone(packer *out, const char *reason);

/* Begins a frame that has lines of the console, and is no message: MessagePack never uses it. */
enum { NODE_LAST_WORDS = 0xC1 };
/* After a crash: makes the response such a frame, of what the callback had printed. Returns its
 * size, or 0. */
size_t node_gather_last_words(node *self);

#endif
