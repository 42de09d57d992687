/* What the MAC asks of a radio. A port fills this in, and reports back through csma.h. */
#ifndef CSMA_RADIO_H
#define CSMA_RADIO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { CSMA_INTENT, CSMA_DETECT } csma_frame;

typedef enum { CSMA_IDLE, CSMA_FRAME, CSMA_COLLISION, CSMA_SENT } csma_outcome;

/* Every call only schedules, and returns at once. */
typedef struct {
    void *context;

    /* Broadcast in a mini-slot; with if_idle, only if nothing is heard until then. */
    void (*send)(void *context, csma_frame frame, uint16_t mini_slot, bool if_idle);

    /* Give csma_on_heard each busy mini-slot in [start, until), then call csma_on_wake.
     * With only_on_collision, wake right after a collision, and otherwise not at all. */
    void (*listen)(void *context, uint16_t start, uint16_t until, bool only_on_collision);

    /* Ask these neighbours for their weights. Give csma_on_reply each reply, in ascending
     * order of link, then call csma_on_replies_end. `links` lasts until the next slot. */
    void (*ask)(void *context, const uint32_t *links, size_t count);
} csma_radio;

#endif
