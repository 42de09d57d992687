/* A MAC to start from: back off, and send unless a neighbour has claimed the slot first. */
#include "mac.h"
#include "tuning.h"

/* Keep all state here. Each link has its own, and it starts as zeros. */
struct mac_state {
    unsigned backoffs, backoff;
};

static void setup(mac_state *self, mac_radio *radio)
{
    self->backoffs = (unsigned)radio_whole_setting(radio, "backoffs", 8); /* mac.params.backoffs */
    radio_use_mini_slots(radio, self->backoffs);
}

static void after_backoff(mac_state *self, mac_radio *radio)
{
    radio_decide(radio, radio_heard(radio, self->backoff).outcome == MAC_SENT);
}

static void control_slot(mac_state *self, mac_radio *radio)
{
    radio_decide(radio, false);
    if (radio_queue(radio) == 0) {
        radio_sleep(radio); /* until a packet comes */
        return;
    }
    self->backoff = (unsigned)(radio_random(radio) * self->backoffs);
    radio_send(radio, .kind = "CLAIM", .at = self->backoff, .if_idle = true);
    radio_listen(radio, self->backoff + 1, after_backoff);
}

MAC_DEFINE(.setup = setup, .control_slot = control_slot);
