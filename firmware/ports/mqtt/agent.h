/* The kit's state machine, with what a process also takes from messages: its id, patience and end. */
#ifndef AGENT_H
#define AGENT_H

#include "node.h"

/* All but AGENT_IGNORED show that the emulator is alive. */
typedef enum {
    AGENT_IGNORED = NODE_IGNORED,
    AGENT_QUIET = NODE_QUIET,
    AGENT_RESPONDS = NODE_RESPONDS,
    AGENT_STOPS = NODE_STOPS,
    AGENT_STALE = NODE_STALE
} agent_reaction;

typedef struct {
    node core;
    struct {
        const char *data;
        size_t size;
    } response;
    char *name; /* the link's id; NULL until a welcome comes */
    double patience_s;
    bool stop_failed;
    char *stop_reason;
} agent;

void agent_init(agent *self, double patience_s);
void agent_destroy(agent *self);
agent_reaction agent_receive(agent *self, const char *payload, size_t length);

#endif
