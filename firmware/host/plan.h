/* The radio of the host port: it notes what the MAC asks for, and packs that as a `plan`. */
#ifndef PLAN_H
#define PLAN_H

#include "csma.h"
#include "wire.h"

typedef struct {
    bool sends, if_idle; /* the MAC sends at most one frame between two events */
    csma_frame frame;
    uint16_t mini_slot;
    bool listens, only_on_collision;
    uint16_t start, until;
    const uint32_t *asked;
    size_t asked_count;
} plan;

csma_radio plan_radio(plan *notes);

/* Also clears the notes for the next event. */
void plan_pack(plan *notes, const csma *mac, uint64_t seq, msgpack_packer *out);

#endif
