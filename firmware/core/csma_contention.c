/* Algorithm 2: find out whether this link is in the decision schedule. */
#include "csma_private.h"

/* Of all that is heard, each phase needs the outcome of just one mini-slot. */
static void enter(csma *mac, csma_phase phase, uint16_t start, uint16_t until, uint16_t watched)
{
    mac->phase = phase;
    mac->watched_mini_slot = watched;
    mac->watched_outcome = CSMA_IDLE;
    mac->radio.listen(mac->radio.context, start, until, phase == CSMA_WATCHING);
}

/* Step 2, outside S: a collision means that two members of S share this neighbour. */
static void watch_for_collision(csma *mac)
{
    uint16_t window = mac->config.window;
    enter(mac, CSMA_WATCHING, window, (uint16_t)(window + 1), window);
}

void csma_begin_contention(csma *mac)
{
    if (csma_draw(mac) >= mac->config.access) {
        watch_for_collision(mac);
        return;
    }
    /* Step 1 */
    uint16_t backoff = (uint16_t)(csma_draw(mac) * mac->config.window);
    mac->radio.send(mac->radio.context, CSMA_INTENT, backoff, true);
    enter(mac, CSMA_BACKING_OFF, 0, mac->config.window, backoff);
}

void csma_on_heard(csma *mac, uint16_t mini_slot, csma_outcome outcome)
{
    if (mini_slot == mac->watched_mini_slot) mac->watched_outcome = outcome;
}

void csma_on_wake(csma *mac)
{
    uint16_t window = mac->config.window, last = (uint16_t)(window + 1);
    switch (mac->phase) {
    case CSMA_BACKING_OFF:
        if (mac->watched_outcome == CSMA_SENT) {
            /* Step 2, in S: repeat the INTENT, and withdraw if any neighbour objects. */
            mac->radio.send(mac->radio.context, CSMA_INTENT, window, false);
            enter(mac, CSMA_CANDIDATE, window, (uint16_t)(last + 1), last);
        } else {
            watch_for_collision(mac);
        }
        break;
    case CSMA_CANDIDATE:
        mac->phase = CSMA_DONE;
        if (mac->watched_outcome == CSMA_IDLE) csma_begin_update(mac);
        break;
    case CSMA_WATCHING:
        mac->phase = CSMA_DONE;
        if (mac->watched_outcome == CSMA_COLLISION) {
            mac->radio.send(mac->radio.context, CSMA_DETECT, last, false);
        }
        break;
    case CSMA_DONE:
    case CSMA_ASKING:
        break;
    }
}
