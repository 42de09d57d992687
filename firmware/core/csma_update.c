/* Algorithm 1: exchange weights, and turn on with probability p(t). */
#include <math.h>

#include "csma_private.h"

#define EULER 2.718281828459045

static double g(const csma *mac)
{
    double queue = (double)(mac->queue + mac->padding);
    if (mac->config.weight == CSMA_LOGLOG) return log(log(queue + EULER));
    if (mac->config.weight == CSMA_LOG1P) return log(1.0 + queue);
    return log(0.1 * (queue > 1 ? queue : 1));
}

static double logistic(double x)
{
    if (x >= 0) return 1 / (1 + exp(-x));
    double growth = exp(x);
    return growth / (1 + growth);
}

/* mu: the product form, over the neighbours that were active in the last slot. */
static double success_probability(const csma *mac, uint32_t without)
{
    double mu = mac->config.clear_success;
    for (size_t i = 0; i < mac->active_count; i++) {
        uint32_t link = mac->active_neighbours[i];
        if (link != without) mu *= mac->factors[csma_find(mac, link)];
    }
    return mu;
}

void csma_begin_update(csma *mac)
{
    mac->phase = CSMA_ASKING;
    mac->harm = 0;
    mac->reply_count = 0;
    if (mac->active_count > 0) {
        mac->radio.ask(mac->radio.context, mac->active_neighbours, mac->active_count);
    } else {
        csma_on_replies_end(mac);
    }
}

void csma_on_reply(csma *mac, double inactive_weight, double active_weight)
{
    mac->harm += inactive_weight - active_weight;
    mac->reply_count++;
}

void csma_on_replies_end(csma *mac)
{
    if (mac->phase != CSMA_ASKING) return;
    mac->phase = CSMA_DONE;
    if (mac->reply_count < mac->active_count) return; /* p(t) is unknown: keep the status */
    double own_weight = g(mac) * success_probability(mac, mac->config.link);
    mac->active = csma_draw(mac) < logistic(own_weight - mac->harm);
    mac->updated = true;
}

void csma_answer(const csma *mac, uint32_t asker, double weights[2])
{
    size_t index = csma_find(mac, asker);
    weights[0] = weights[1] = 0;
    if (mac->active && index < mac->neighbour_count) {
        weights[0] = g(mac) * success_probability(mac, asker);
        weights[1] = weights[0] * mac->factors[index];
    }
}
