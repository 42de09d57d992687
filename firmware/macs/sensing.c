/* Longest queue first for a radio that is told nothing. docs/macs.md has the rule. */
#include <math.h>
#include <string.h>

#include "mac.h"

#define FRAME_BYTES 4 /* of a CLAIM */
#define CAUTION 1.6 /* harm counts for more than gain, because some of it goes unheard */
#define FAINT_SNR 30 /* times the threshold */
#define NO_LEVEL (-128)
enum { MEMORY_SLOTS = 100, STALE_SLOTS = 1000, FORGOTTEN_SLOTS = 5000 };

/* A running mean of a power in mW, in which a sample counts for less the older it gets. */
typedef struct {
    double mean, samples;
    uint64_t slot;
} power;

typedef struct {
    uint32_t link;
    uint16_t queue;  /* these three are its claim in this slot */
    uint8_t success; /* in 255ths, or 0 for no claim */
    int8_t level;    /* its own signal + transmit power, in dB */
    power from[2];   /* by its end */
} peer;

struct mac_state {
    unsigned mini_slots, turn, frames;
    double noise;
    power own;
    size_t peer_count;
    peer peers[MAC_MAX_NEIGHBOURS]; /* ascending, which fixes how sums round */
};

static void learn(power *known, uint64_t slot, double power_dbm)
{
    known->samples = known->samples * exp(-(double)(slot - known->slot) / MEMORY_SLOTS) + 1;
    known->mean += (pow(10, power_dbm / 10) - known->mean) / known->samples;
    known->slot = slot;
}

static double recall(const power *known, uint64_t slot)
{
    return slot - known->slot < STALE_SLOTS ? known->mean : 0;
}

/* The link's entry, or NULL if the table is full of links whose samples still carry weight. */
static peer *peer_of(mac_state *self, uint32_t link, uint64_t slot)
{
    size_t place = 0, kept = 0;
    for (size_t i = 0; i < self->peer_count; i++) {
        if (self->peers[i].link == link) return &self->peers[i];
    }
    for (const peer *old = self->peers; old < self->peers + self->peer_count; old++) {
        uint64_t last = old->from[old->from[1].slot > old->from[0].slot].slot;
        if (slot - last < FORGOTTEN_SLOTS) self->peers[kept++] = *old;
    }
    if (kept == MAC_MAX_NEIGHBOURS) return NULL;
    for (place = kept; place > 0 && self->peers[place - 1].link > link; place--) {
        self->peers[place] = self->peers[place - 1];
    }
    self->peers[place] = (peer){.link = link};
    self->peer_count = kept + 1;
    return &self->peers[place];
}

static void take_claims(mac_state *self, mac_radio *radio)
{
    for (mac_heard heard; radio_next_heard(radio, &heard);) {
        if (strcmp(heard.kind, "CLAIM") != 0 || heard.data_size != FRAME_BYTES) continue;
        peer *other = peer_of(self, heard.sender, radio_slot(radio));
        if (!other) {
            radio_fail(radio, "the number of links heard is beyond MAC_MAX_NEIGHBOURS; "
                              "build with a larger one");
            return;
        }
        learn(&other->from[heard.end], radio_slot(radio), heard.power_dbm);
        other->queue = (uint16_t)(heard.data[0] << 8 | heard.data[1]);
        other->success = heard.data[2];
        other->level = (int8_t)heard.data[3];
    }
}

/* This link's chance beside the claims that outrank it, and what it would cost them. */
static double weigh(const mac_state *self, mac_radio *radio, unsigned queue, double own,
                    double *harm)
{
    double success = 1, threshold = radio_sir_threshold(radio);
    double luck = radio_shared_random(radio, radio_link(radio)); /* it settles a tie */
    for (const peer *other = self->peers; other < self->peers + self->peer_count; other++) {
        if (!other->success || other->queue < queue) continue;
        if (other->queue == queue && radio_shared_random(radio, other->link) <= luck) continue;
        double suffered = recall(&other->from[MAC_TRANSMITTER], radio_slot(radio));
        double caused = recall(&other->from[MAC_RECEIVER], radio_slot(radio)), share = 1;
        /* Until the first ACK, a link takes whoever it hears to be as strong as itself. */
        success /= 1 + threshold * (own > 0 ? (suffered > 0 ? suffered : caused) / own : 1);
        if (other->level != NO_LEVEL) {
            share = caused > 0 ? caused : suffered;
            share *= pow(10, (radio_tx_power_dbm(radio) - other->level) / 10);
        }
        *harm += other->queue * other->success / 255.0 * (1 - 1 / (1 + threshold * share));
    }
    return success;
}

static unsigned claimed_queue(const mac_radio *radio)
{
    return radio_queue(radio) < UINT16_MAX ? (unsigned)radio_queue(radio) : UINT16_MAX;
}

static void take_turn(mac_state *self, mac_radio *radio)
{
    take_claims(self, radio);
    unsigned queue = claimed_queue(radio);
    double own = recall(&self->own, radio_slot(radio)), harm = 0;
    double success = weigh(self, radio, queue, own, &harm);
    bool joins = queue * success > CAUTION * harm;
    if (joins || radio_active(radio)) {
        double level = own > 0 ? rint(10 * log10(own) + radio_tx_power_dbm(radio)) : NO_LEVEL;
        uint8_t claim[] = {(uint8_t)(queue >> 8), (uint8_t)queue,
                           (uint8_t)(joins ? ceil(255 * success) : 0),
                           (uint8_t)(int)fmax(NO_LEVEL, fmin(level, 127))};
        radio_send(radio, .kind = "CLAIM", .data = claim, .data_size = sizeof claim,
                   .at = self->turn, .end = self->frames++ % 2 ? MAC_RECEIVER : MAC_TRANSMITTER);
    }
    radio_decide(radio, joins);
    radio_note(radio, "success", success);
    radio_note(radio, "harm", harm);
    /* Few hear the harm that they do to a faint link, so it speaks up more often. */
    bool faint = own < FAINT_SNR * radio_sir_threshold(radio) * self->noise;
    double gap = fmax(self->mini_slots / (faint ? 6.0 : 4), 3);
    self->turn += 1 + (unsigned)(radio_random(radio) * gap);
    if (self->turn < self->mini_slots) radio_listen(radio, self->turn, take_turn);
}

static void control_slot(mac_state *self, mac_radio *radio)
{
    double ack_dbm = radio_ack_power_dbm(radio);
    if (!isnan(ack_dbm)) learn(&self->own, radio_slot(radio), ack_dbm);
    radio_decide(radio, false);
    if (radio_queue(radio) == 0) {
        radio_sleep(radio);
        return;
    }
    for (size_t i = 0; i < self->peer_count; i++) self->peers[i].success = 0;
    double wait = 3 / sqrt(claimed_queue(radio)) + radio_random(radio);
    self->turn = (unsigned)(self->mini_slots * wait / 8);
    self->frames = (unsigned)(2 * radio_random(radio));
    radio_listen(radio, self->turn, take_turn);
}

static void setup(mac_state *self, mac_radio *radio)
{
    int64_t mini_slots = radio_whole_setting(radio, "mini_slots", 64);
    if (mini_slots == 0) {
        radio_fail(radio, "sensing needs mini-slots: set mac.params.mini_slots to 1 or more");
    }
    radio_use_mini_slots(radio, mini_slots);
    self->mini_slots = (unsigned)mini_slots;
    self->noise = isnan(radio_noise_dbm(radio)) ? 0 : pow(10, radio_noise_dbm(radio) / 10);
}

MAC_DEFINE(.setup = setup, .control_slot = control_slot, .measures_power = true);
