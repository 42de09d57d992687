/* The agent of a node, which the files of this folder share. A MAC sees only node_mac.h. */
#ifndef NODE_AGENT_H
#define NODE_AGENT_H

#include "node_limits.h"
#include "node_mac.h"
#include "pack.h"

struct mac_node {
    packer *out;
    size_t calls; /* where that array was opened */
    size_t whole_calls; /* those that the event in progress has completed */
    uint64_t seq, now, timer, key, draws;
    bool failed, has_timer, has_grown, has_saved, is_told_routes;
    uint16_t address, sink;
    node_radio radio;
    size_t buffer, first, held, route_count, flash_size;

    uint8_t settings[MAC_SETTINGS_BYTES]; /* a boot clears all above this */
    uint8_t flash[MAC_FLASH_BYTES];
    uint16_t routes[MAC_MAX_ROUTES][2];
    node_packet packets[MAC_MAX_PACKETS];
};

/* Makes the response a `failure`, unless it is one. The `format` is that of kit/kit_helpers.h. */
void fail_node(mac_node *node, const char *format, ...);

/* Adds a call to the response, and returns where its map is. `end_call` must follow. */
size_t begin_call(mac_node *node, const char *name);
void end_call(mac_node *node);
/* Fails the node if the response has outgrown its buffer. */
void check_response(mac_node *node);

/* Appends a packet to the queue. `size` is from 8 to NODE_PAYLOAD_BYTES. */
void queue_packet(mac_node *node, const uint8_t *data, size_t size);

/* ---- The agent, in the shape that kit/serial.c knows from kit/node.h ---- */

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
