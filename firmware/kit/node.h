/* The agent as a state machine: one message in, at most one out, and no I/O.
 * A repeated request is answered from memory, so the MAC sees each request exactly once.
 * This `node` is the agent of a link. Boards with their own MQTT client use the name, so it stays. */
#ifndef NODE_H
#define NODE_H

#include "radio.h"

typedef enum {
    MESSAGE_SLOT,
    MESSAGE_WAKE,
    MESSAGE_ASKED,
    MESSAGE_REPLIES,
    MESSAGE_WELCOME,
    MESSAGE_PING,
    MESSAGE_STOP,
    MESSAGE_FOREIGN_WELCOME, /* of another version, so only `seq` is known to be there */
    MESSAGE_MALFORMED
} message_type;

/* Which message of docs/protocol.md these bytes are. Once they pass, every read is safe. */
message_type message_check(const uint8_t *bytes, size_t size);

typedef struct {
    const mac_definition *const *macs;
    const mac_definition *mac; /* NULL until a welcome has been accepted */
    bool has_responded;
    packer response;
    uint8_t response_bytes[MAC_RESPONSE_BYTES];
    mac_radio radio;
} node;

/* `macs` are those that a welcome may choose from, and end with NULL. */
void node_init(node *self, const mac_definition *const *macs);

node_reaction node_receive(node *self, const uint8_t *message, size_t size);

#endif
