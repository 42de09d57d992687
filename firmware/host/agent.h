/* The wire protocol around the core: bytes in, bytes out, and no I/O.
 * Like core/, this is the first interface, and frozen. New work goes on kit/. */
#ifndef AGENT_H
#define AGENT_H

#include "plan.h"

typedef enum { AGENT_IGNORED, AGENT_QUIET, AGENT_RESPONDS, AGENT_STOPS } agent_reaction;

typedef struct {
    csma mac;
    plan notes;
    bool welcomed;
    bool has_responded;
    uint64_t last_seq;
    msgpack_sbuffer response; /* the last one, which also answers a repeat */
    double patience_s;
    bool stop_failed;
    char stop_reason[256];
} agent;

void agent_init(agent *self, double patience_s);
void agent_destroy(agent *self);
agent_reaction agent_receive(agent *self, const char *payload, size_t length);

#endif
