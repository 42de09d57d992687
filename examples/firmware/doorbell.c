/* A doorbell with a planted bug. Node 1 is the button, and node 0 the chime.
 *
 * Each press carries a counter. To stop replay attacks, the chime ignores a press whose counter is
 * not above the last one. The bug is that the button forgets its counter when it reboots.
 * With REMEMBER set to 1, the button keeps the counter in flash. */
#include <string.h>

#include "node_mac.h"

enum { CHIME = 0, TRIES = 10 };

struct mac_state {
    uint32_t number; /* the counter that the button last sent, or that last rang the chime */
    unsigned tries_left;
};

static void setup(mac_state *self, mac_node *node)
{
#if REMEMBER
    node_load(node, &self->number, sizeof self->number);
#endif
    if (node_address(node) == CHIME) node_listen(node, 0);
}

static void send_press(mac_state *self, mac_node *node)
{
    uint8_t frame[NODE_FRAME_BYTES];
    const node_data press = {.source = node_address(node), .destination = CHIME,
                             .sequence = (uint8_t)self->number, .wants_ack = true,
                             .payload = (const uint8_t *)&self->number, .size = sizeof self->number};
    node_send(node, .data = frame, .size = node_write_data(frame, &press),
              .after_us = node_random(node, 5000), .if_clear = true, .await_ack = true);
}

static void on_line(mac_state *self, mac_node *node, const char *line, size_t size)
{
    if (node_address(node) == CHIME || self->tries_left > 0) return;
    self->number++;
#if REMEMBER
    node_save(node, &self->number, sizeof self->number);
#endif
    self->tries_left = TRIES;
    send_press(self, node);
}

static void on_sent(mac_state *self, mac_node *node, node_outcome outcome, uint64_t began)
{
    self->tries_left = outcome == NODE_ACKED ? 0 : self->tries_left - 1;
    if (self->tries_left > 0) send_press(self, node);
}

static void on_frame(mac_state *self, mac_node *node, const node_frame *frame)
{
    node_data press;
    uint32_t number;
    if (!node_read_data(frame, &press) || press.size != sizeof number) return;
    memcpy(&number, press.payload, sizeof number);
    node_print(node, number > self->number ? "ding dong" : "ignored an old press");
    if (number > self->number) self->number = number;
}

MAC_DEFINE(.setup = setup, .on_line = on_line, .on_sent = on_sent, .on_frame = on_frame);
