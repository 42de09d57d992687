/* The inside of a node, which the files of this folder share. A MAC sees only node_mac.h. */
#ifndef INSIDE_H
#define INSIDE_H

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

#endif
