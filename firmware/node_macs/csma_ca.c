/* Unslotted CSMA-CA of IEEE 802.15.4, with ACKs, retries and duplicate rejection. */
#include "node_mac.h"

/* Duplicate rejection remembers this many senders, and forgets the one heard longest ago. */
#ifndef SENDERS
#define SENDERS 64
#endif

enum { MAX_SIFS_FRAME_BYTES = 18 }; /* aMaxSIFSFrameSize */

typedef struct {
    uint16_t address;
    uint8_t sequence;
} sender;

struct mac_state {
    uint32_t min_be, max_be, max_backoffs, max_retries;
    bool uses_acks;

    bool is_sending, wants_ack;
    uint8_t sequence, frame[NODE_FRAME_BYTES];
    size_t frame_size;
    uint32_t exponent, backoffs, retries;
    uint64_t ifs_ends;

    sender heard[SENDERS]; /* the latest first */
    size_t heard_count;
};

static void setup(mac_state *self, mac_node *node)
{
    self->min_be = (uint32_t)node_setting(node, "min_be", 3);
    self->max_be = (uint32_t)node_setting(node, "max_be", 5);
    self->max_backoffs = (uint32_t)node_setting(node, "max_backoffs", 4);
    self->max_retries = (uint32_t)node_setting(node, "max_retries", 3);
    self->uses_acks = node_setting(node, "ack", true);
    if (self->min_be > self->max_be || self->max_be > 20) {
        node_fail(node, "csma-ca needs 0 <= min_be <= max_be <= 20");
    }
    self->sequence = (uint8_t)node_random(node, 256);
    node_listen(node, 0);
}

static void back_off(mac_state *self, mac_node *node)
{
    uint32_t wait_us = node_random(node, 1u << self->exponent) * node_get_radio(node)->backoff_us;
    if (self->ifs_ends > node_now(node)) {
        wait_us += (uint32_t)(self->ifs_ends - node_now(node));
    }
    node_send(node, .data = self->frame, .size = self->frame_size, .after_us = wait_us,
              .if_clear = true, .await_ack = self->wants_ack);
}

static void attempt(mac_state *self, mac_node *node)
{
    self->exponent = self->min_be;
    self->backoffs = 0;
    back_off(self, node);
}

static void send_next(mac_state *self, mac_node *node)
{
    const node_packet *packet = self->is_sending ? NULL : node_first(node);
    if (!packet) return;
    self->wants_ack = self->uses_acks && packet->next_hop != NODE_BROADCAST;
    const node_data data = {.source = node_address(node), .destination = packet->next_hop,
                            .sequence = self->sequence++, .wants_ack = self->wants_ack,
                            .payload = packet->data, .size = packet->size};
    self->frame_size = node_write_data(self->frame, &data);
    self->is_sending = true;
    self->retries = 0;
    attempt(self, node);
}

/* The interframe spacing: SIFS (12 symbols) after a short frame, or else LIFS (40). */
static uint32_t spacing_us(const mac_state *self, const node_radio *radio)
{
    return self->frame_size <= MAX_SIFS_FRAME_BYTES ? radio->turnaround_us : 2 * radio->backoff_us;
}

static void on_sent(mac_state *self, mac_node *node, node_outcome outcome, uint64_t began)
{
    if (outcome == NODE_BUSY && self->backoffs++ < self->max_backoffs) {
        if (self->exponent < self->max_be) self->exponent++;
        back_off(self, node);
        return;
    }
    if (outcome == NODE_NO_ACK && self->retries++ < self->max_retries) {
        attempt(self, node);
        return;
    }
    if (outcome == NODE_BUSY || outcome == NODE_NO_ACK) {
        node_drop(node, outcome == NODE_BUSY ? NODE_CHANNEL_NEVER_CLEAR : NODE_RETRIES_SPENT);
    } else {
        node_done(node);
        self->ifs_ends = node_now(node) + spacing_us(self, node_get_radio(node));
    }
    self->is_sending = false;
    send_next(self, node);
}

static bool is_repeat(mac_state *self, const node_data *data)
{
    size_t place = 0;
    while (place < self->heard_count && self->heard[place].address != data->source) place++;
    const bool is_known = place < self->heard_count;
    const bool is_same = is_known && self->heard[place].sequence == data->sequence;
    if (place == SENDERS) place--;
    else if (!is_known) self->heard_count++;
    for (; place > 0; place--) self->heard[place] = self->heard[place - 1];
    self->heard[0] = (sender){data->source, data->sequence};
    return is_same;
}

static void on_frame(mac_state *self, mac_node *node, const node_frame *frame)
{
    node_data data;
    if (node_read_data(frame, &data) && !is_repeat(self, &data)) {
        node_take(node, data.payload, data.size);
    }
}

MAC_DEFINE(.setup = setup, .on_packet = send_next, .on_sent = on_sent, .on_frame = on_frame);
