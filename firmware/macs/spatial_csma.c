/* Spatial CSMA: a Gibbs sampler over sets of active links (Swamy, Ganti, Jagannathan, 2015). */
#include <math.h>
#include <string.h>

#include "mac.h"

#define EULER 2.718281828459045

struct mac_state {
    double access, cost;
    unsigned window, backoff;
    bool parallel, loglog, log1p, auto_cost;
};

static double g(const mac_state *self, const mac_radio *radio)
{
    double queue = (double)radio_queue(radio);
    if (self->loglog) return log(log(queue + EULER));
    return log(self->log1p ? 1.0 + queue : 0.1 * (queue > 1 ? queue : 1));
}

static double logistic(double x)
{
    return x >= 0 ? 1 / (1 + exp(-x)) : exp(x) / (1 + exp(x));
}

/* mu: the product form, over the neighbours that were active in the last slot. */
static double success_probability(mac_radio *radio, uint32_t without)
{
    double mu = radio_channel(radio)->clear_success;
    mac_links active = radio_active_neighbours(radio);
    for (size_t i = 0; i < active.count; i++) {
        if (active.links[i] != without) mu *= radio_success_factor(radio, active.links[i]);
    }
    return mu;
}

static double activation_cost(const mac_state *self, mac_radio *radio)
{
    if (!self->auto_cost) return self->cost; /* 0 in the paper */
    double rivals = 0;
    mac_links near = radio_neighbours(radio);
    for (size_t i = 0; i < near.count; i++) {
        rivals += 1 - radio_success_factor(radio, near.links[i]);
    }
    return log(1 + rivals);
}

/* ---- Algorithm 1: exchange weights, and turn on with probability p(t) ---- */

static void update(mac_state *self, mac_radio *radio)
{
    double harm = 0;
    size_t replies = 0;
    for (mac_reply reply; radio_next_reply(radio, &reply);) {
        if (reply.values.count != 2) continue;
        harm += mac_value(reply.values, 0) - mac_value(reply.values, 1);
        replies++;
    }
    /* Without them all, p(t) is unknown, and keeping the status is always a valid step. */
    if (replies < radio_active_neighbours(radio).count) return;
    double weight = g(self, radio) * success_probability(radio, radio_link(radio));
    double cost = activation_cost(self, radio), p = logistic(weight - harm - cost);
    if (cost > 0) radio_note(radio, "cost", cost);
    radio_note(radio, "weight", weight);
    radio_note(radio, "harm", harm);
    radio_note(radio, "p", p);
    radio_decide(radio, radio_random(radio) < p);
}

static void ask_weights(mac_radio *radio)
{
    radio_ask(radio, radio_active_neighbours(radio), "WEIGHTS", NULL, 0, update);
}

/* This link's weight with the asker silent, and with the asker sending. */
static void answer(mac_state *self, mac_radio *radio, const mac_question *question)
{
    if (strcmp(question->kind, "WEIGHTS") != 0) return;
    double weights[2] = {0, 0};
    if (radio_active(radio)) {
        weights[0] = g(self, radio) * success_probability(radio, question->asker);
        weights[1] = weights[0] * radio_success_factor(radio, question->asker);
    }
    radio_reply(radio, weights, 2);
}

/* ---- Algorithm 2: who may decide ---- */

/* Step 2, outside S: a collision means that two members of S share this neighbour. */
static void object(mac_state *self, mac_radio *radio)
{
    radio_send(radio, .kind = "DETECT", .at = self->window + 1);
}

static void watch(mac_state *self, mac_radio *radio)
{
    radio_wait_for(radio, MAC_ON_COLLISION, self->window, self->window + 1, object);
}

/* Step 2, in S: repeat the INTENT, and withdraw if any neighbour objects. */
static void after_objections(mac_state *self, mac_radio *radio)
{
    if (radio_heard(radio, self->window + 1).outcome == MAC_IDLE) ask_weights(radio);
}

static void after_backoff(mac_state *self, mac_radio *radio)
{
    if (radio_heard(radio, self->backoff).outcome == MAC_SENT) {
        radio_send(radio, .kind = "INTENT", .at = self->window);
        radio_listen(radio, self->window + 2, after_objections);
    } else {
        watch(self, radio);
    }
}

static void control_slot(mac_state *self, mac_radio *radio)
{
    if (!self->parallel) { /* every link makes the same pick, so nobody coordinates */
        double pick = radio_shared_random(radio, 0) * radio_links(radio);
        if ((uint32_t)pick == radio_link(radio)) ask_weights(radio);
    } else if (radio_random(radio) < self->access) { /* step 1 */
        self->backoff = (unsigned)(radio_random(radio) * self->window);
        radio_send(radio, .kind = "INTENT", .at = self->backoff, .if_idle = true);
        radio_listen(radio, self->window, after_backoff);
    } else {
        watch(self, radio);
    }
}

/* ---- Settings ---- */

static void find_access(mac_state *self, mac_radio *radio)
{
    self->access = radio_setting_is(radio, "access", "two-hop")
                       ? 1 / (double)radio_links_within_two_hops(radio)
                       : radio_setting(radio, "access", 1);
}

static void setup(mac_state *self, mac_radio *radio)
{
    self->parallel = radio_setting_is(radio, "updates", "parallel");
    self->loglog = radio_setting_is(radio, "weight", "loglog");
    self->log1p = radio_setting_is(radio, "weight", "log1p");
    self->auto_cost = radio_setting_is(radio, "activation_cost", "auto");
    self->cost = self->auto_cost ? 0 : radio_setting(radio, "activation_cost", 0);
    self->window = (unsigned)radio_whole_setting(radio, "window", 16);
    radio_use_mini_slots(radio, self->parallel ? (int64_t)self->window + 2 : 0);
    find_access(self, radio);
}

MAC_DEFINE(.setup = setup, .neighbours_changed = find_access, .control_slot = control_slot,
           .answer = answer, .update_spacing = 2);
