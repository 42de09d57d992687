/* A node's queue, with the routings `direct` and `static`. */
#include <string.h>

#include "inside.h"

enum { MARK = 0x3F, HEADER_BYTES = 8 };

static uint16_t address_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

static void tell(mac_node *node, const char *name, const uint8_t *packet, const char *cause)
{
    const size_t call = begin_call(node, name);
    pack_bytes(pack_key(node->out, call, "packet"), packet, HEADER_BYTES);
    if (cause) pack_text(pack_key(node->out, call, "cause"), cause);
    end_call(node);
}

void queue_packet(mac_node *node, const uint8_t *data, size_t size)
{
    if (node->held == MAC_MAX_PACKETS) {
        FAIL_BEYOND(node, "the number of packets", MAC_MAX_PACKETS);
        return;
    }
    if (node->held == 0) node->first = 0; /* so a computer touches few pages of its large table */
    node_packet *packet = &node->packets[(node->first + node->held++) % MAC_MAX_PACKETS];
    packet->origin = address_at(data + 1);
    packet->next_hop = packet->destination = address_at(data + 3);
    packet->size = (uint8_t)size;
    memcpy(packet->data, data, size);
    node->has_grown = true;
}

static void release(mac_node *node, const char *cause)
{
    if (node->held == 0) {
        fail_node(node, "node_done and node_drop need a packet, and the queue is empty");
        return;
    }
    tell(node, "release", node->packets[node->first].data, cause);
    node->first = (node->first + 1) % MAC_MAX_PACKETS;
    node->held--;
}

size_t node_queue(const mac_node *node) { return node->held; }
void node_done(mac_node *node) { release(node, NULL); }

void node_drop(mac_node *node, node_cause cause)
{
    static const char *const names[] = {"channel-never-clear", "retries-spent", "no-route"};
    release(node, (unsigned)cause < NODE_DISCARDED ? names[cause] : "discarded");
}

static bool finds_route(const mac_node *node, node_packet *packet)
{
    for (size_t i = 0; i < node->route_count; i++) {
        if (node->routes[i][0] != packet->destination) continue;
        packet->next_hop = node->routes[i][1];
        return true;
    }
    return false;
}

const node_packet *node_first(mac_node *node)
{
    while (node->held > 0) {
        node_packet *packet = &node->packets[node->first];
        if (!node->is_told_routes || finds_route(node, packet)) return packet;
        node_drop(node, NODE_NO_ROUTE);
    }
    return NULL;
}

void node_take(mac_node *node, const uint8_t *payload, size_t size)
{
    if (size < HEADER_BYTES || size > NODE_PAYLOAD_BYTES || payload[0] != MARK) return;
    if (address_at(payload + 3) == node->address) {
        tell(node, "hand-up", payload, NULL);
        return;
    }
    tell(node, "keep", payload, NULL);
    if (node->held < node->buffer) queue_packet(node, payload, size);
    else tell(node, "release", payload, "queue-full");
}
