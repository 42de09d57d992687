/* Every call and event of node_mac.h that the starter leaves out. Its twin is in Python. */
#include <stdio.h>

#include "node_mac.h"

struct mac_state {
    unsigned turn;
    bool is_busy;
};

static void setup(mac_state *self, mac_node *node)
{
    uint8_t boots = 0;
    node_load(node, &boots, 1);
    boots++;
    node_save(node, &boots, 1);
    node_printf(node, "boot %d, sink %d, %d\n", boots, node_sink(node),
                (int)(100 * node_real_setting(node, "share", 0)));
    node_timer_set(node, node_now(node) + node_random(node, 9000));
}

static void on_timer(mac_state *self, mac_node *node)
{
    static const uint8_t channels[] = {11, 12};
    const node_windows windows = {node_now(node), 4000, 5000, channels, 2};
    uint8_t frame[8] = {1, 2, (uint8_t)self->turn};
    node_timer_set(node, node_now(node) + 1 + node_random(node, 9000));
    node_set_channel(node, 11 + node_random(node, 2));
    switch (node_random(node, 6)) {
    case 0: node_listen_in(node, &windows, 1, NODE_NO_FILTER); break;
    case 1: node_listen(node, NODE_NO_FILTER | NODE_NO_AUTO_ACK); break;
    case 2: node_off(node); break;
    case 3:
        if (node_first(node)) node_drop(node, NODE_DISCARDED);
        break;
    default:
        if (self->is_busy) break;
        self->is_busy = true;
        node_set_power(node, -3);
        if (self->turn++ % 2) node_assess(node);
        else node_send(node, .data = frame, .size = node_seal(frame, 6), .at = node_now(node) + 500);
    }
}

static void on_sent(mac_state *self, mac_node *node, node_outcome outcome, uint64_t began)
{
    self->is_busy = false;
    node_printf(node, "sent %d", (int)(node_now(node) - began));
}

static void on_assessed(mac_state *self, mac_node *node, bool busy, double power_dbm)
{
    self->is_busy = false;
    node_printf(node, "busy %d at %.2f, holding %d", busy, power_dbm, (int)node_queue(node));
}

static void on_frame(mac_state *self, mac_node *node, const node_frame *frame)
{
    node_printf(node, "%d bytes on %u at %.2f for %d", (int)frame->size, frame->channel,
                frame->power_dbm, (int)(frame->ends - frame->began));
}

static void on_line(mac_state *self, mac_node *node, const char *line, size_t size)
{
    node_write(node, line, size);
}

static bool on_input(mac_state *self, mac_node *node, const char *name, int32_t value)
{
    char text[12];
    snprintf(text, sizeof text, "%d", (int)value);
    node_report(node, name, text);
    node_printf(node, "%s is %s", name, text);
    return name[0] != '?';
}

MAC_DEFINE(.setup = setup, .on_timer = on_timer, .on_sent = on_sent, .on_assessed = on_assessed,
           .on_frame = on_frame, .on_frame_start = on_frame, .on_line = on_line,
           .on_input = on_input);
