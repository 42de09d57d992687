/* The agent as a state machine: one message in, at most one out, and no I/O.
 * A repeated request is answered from memory, so the MAC sees each request exactly once.
 * This `node` is the agent of a link. Boards with their own MQTT client use the name, so it stays. */
#ifndef NODE_H
#define NODE_H

#include "messages.h"
#include "radio.h"

typedef enum {
    NODE_IGNORED, /* malformed, or of an unknown type */
    NODE_QUIET,
    NODE_RESPONDS,
    NODE_STOPS,
    NODE_STALE /* an old request, or one that is out of place */
} node_reaction;

typedef struct {
    const mac_definition *const *macs;
    const mac_definition *mac; /* NULL until a welcome has been accepted */
    bool has_responded;
    uint64_t last_seq;
    packer response;
    uint8_t response_bytes[MAC_RESPONSE_BYTES];
    mac_radio radio;
} node;

/* `macs` are those that a welcome may choose from, and end with NULL. */
void node_init(node *self, const mac_definition *const *macs);

node_reaction node_receive(node *self, const uint8_t *message, size_t size);

/* A `join`, for the link with this id or, with NULL, for any. */
void node_pack_join(packer *out, const char *link);

/* A `gone`. The reason may be NULL. */
void node_pack_gone(packer *out, const char *reason);

#endif
