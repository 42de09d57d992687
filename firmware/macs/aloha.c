/* Slotted Aloha: a link with a packet sends it with its access probability. */
#include "mac.h"

struct mac_state {
    double access;
};

static void find_access(mac_state *self, mac_radio *radio)
{
    self->access = radio_setting_is(radio, "access", "two-hop")
                       ? 1 / (double)radio_links_within_two_hops(radio)
                       : radio_setting(radio, "access", 1);
}

static void control_slot(mac_state *self, mac_radio *radio)
{
    radio_decide(radio, radio_queue(radio) > 0 && radio_random(radio) < self->access);
}

MAC_DEFINE(.setup = find_access, .neighbours_changed = find_access, .control_slot = control_slot);
