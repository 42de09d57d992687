/* A MAC to start from: back off, send if the channel is clear, and try again until an ACK comes. */
#include "node_mac.h"

struct mac_state {
    uint32_t backoffs, tries, tries_left;
    bool is_sending, wants_ack;
    uint8_t sequence, frame[NODE_FRAME_BYTES];
    size_t frame_size;
    uint16_t last_source;
    uint8_t last_sequence;
};

static void setup(mac_state *self, mac_node *node)
{
    self->backoffs = (uint32_t)node_setting(node, "backoffs", 32); /* mac.params.backoffs */
    self->tries = (uint32_t)node_setting(node, "tries", 8);
    self->last_source = NODE_BROADCAST;
    node_listen(node, 0); /* the radio filters by address, and sends ACKs */
}

static void try_once(mac_state *self, mac_node *node)
{
    const uint32_t wait_us = node_random(node, self->backoffs) * node_get_radio(node)->backoff_us;
    node_send(node, .data = self->frame, .size = self->frame_size, .after_us = wait_us,
              .if_clear = true, .await_ack = self->wants_ack);
}

static void send_next(mac_state *self, mac_node *node)
{
    const node_packet *packet = self->is_sending ? NULL : node_first(node);
    if (!packet) return;
    self->wants_ack = packet->next_hop != NODE_BROADCAST;
    const node_data data = {.source = node_address(node), .destination = packet->next_hop,
                            .sequence = self->sequence++, .wants_ack = self->wants_ack,
                            .payload = packet->data, .size = packet->size};
    self->frame_size = node_write_data(self->frame, &data);
    self->tries_left = self->tries;
    self->is_sending = true;
    try_once(self, node);
}

static void on_sent(mac_state *self, mac_node *node, node_outcome outcome, uint64_t began)
{
    if (outcome == NODE_ACKED || outcome == NODE_SENT) {
        node_done(node);
    } else if (self->tries_left-- > 1) {
        try_once(self, node);
        return;
    } else {
        node_drop(node, NODE_RETRIES_SPENT);
    }
    self->is_sending = false;
    send_next(self, node);
}

static void on_frame(mac_state *self, mac_node *node, const node_frame *frame)
{
    node_data data;
    if (!node_read_data(frame, &data)) return;
    /* The same again means that our ACK was lost. */
    if (data.source == self->last_source && data.sequence == self->last_sequence) return;
    self->last_source = data.source;
    self->last_sequence = data.sequence;
    node_take(node, data.payload, data.size);
}

MAC_DEFINE(.setup = setup, .on_packet = send_next, .on_sent = on_sent, .on_frame = on_frame);
