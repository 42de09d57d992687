#include "agent.h"

#include <stdlib.h>

#include "text.h"

/* The Makefile lists the files of macs/ in this. */
extern const mac_definition *const built_in_macs[];

void agent_init(agent *self, double patience_s)
{
    node_init(&self->core, built_in_macs);
    self->name = self->stop_reason = NULL;
    self->patience_s = patience_s;
}

void agent_destroy(agent *self)
{
    free(self->name);
    free(self->stop_reason);
}

static void keep_text(char **kept, packed value)
{
    const packed_run text = unpack_run(value);
    free(*kept);
    *kept = text_format("%.*s", (int)text.count, (const char *)text.at);
}

agent_reaction agent_receive(agent *self, const char *payload, size_t length)
{
    packed message = (packed)payload;
    if (length > MAC_REQUEST_BYTES) return AGENT_IGNORED;
    const node_reaction reaction = node_receive(&self->core, message, length);
    if (reaction == NODE_STOPS) {
        self->stop_failed = unpack_count(unpack_find(message, "failed"));
        keep_text(&self->stop_reason, unpack_find(message, "reason"));
    } else if (reaction == NODE_RESPONDS && unpack_is(unpack_find(message, "type"), "welcome") &&
               message_check(message, length) == MESSAGE_WELCOME) {
        keep_text(&self->name, unpack_find(message, "name"));
        self->patience_s = unpack_real(unpack_find(message, "patience"), self->patience_s);
    }
    self->response.data = (const char *)self->core.response.data;
    self->response.size = self->core.response.size;
    return (agent_reaction)reaction;
}
