/* The wire protocol around the core: bytes in, bytes out, and no I/O. */
#ifndef AGENT_H
#define AGENT_H

#include "plan.h"

/* All but AGENT_IGNORED show that the emulator is alive. */
typedef enum {
    AGENT_IGNORED, /* malformed, or of an unknown type */
    AGENT_QUIET,
    AGENT_RESPONDS,
    AGENT_STOPS,
    AGENT_STALE /* an old request, or one that is out of place */
} agent_reaction;

typedef struct {
    csma mac;
    plan notes;
    bool welcomed, awaits_wake, awaits_replies;
    char *name; /* the link's id; NULL until a welcome comes */
    bool has_responded;
    uint64_t last_seq;
    msgpack_sbuffer response; /* the last one, which also answers a repeat */
    double patience_s;
    bool stop_failed;
    char *stop_reason;
} agent;

void agent_init(agent *self, double patience_s);
void agent_destroy(agent *self);
agent_reaction agent_receive(agent *self, const char *payload, size_t length);

#endif
