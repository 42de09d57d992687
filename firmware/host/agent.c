#include "agent.h"

#include "welcome.h"

void agent_init(agent *self, double patience_s)
{
    *self = (agent){.patience_s = patience_s};
    msgpack_sbuffer_init(&self->response);
}

void agent_destroy(agent *self)
{
    msgpack_sbuffer_destroy(&self->response);
}

/* Each handler reads the whole request first, so a malformed one changes nothing. */

static bool on_slot(csma *mac, const msgpack_object *request)
{
    wire_reader reader = {false};
    uint32_t active[CSMA_MAX_NEIGHBOURS];
    const msgpack_object *backlog = wire_find(request, "backlog");
    csma_slot slot = {
        .slot = wire_count(&reader, wire_find(request, "slot"), UINT64_MAX),
        .arrivals = (uint32_t)wire_count_or(&reader, wire_find(request, "arrivals"), UINT32_MAX, 0),
        .backlog = (uint32_t)wire_count_or(&reader, backlog, UINT32_MAX, 0),
        .padding = wire_count_or(&reader, wire_find(request, "padding"), INT64_MAX, 0),
        .active = active,
        .active_count =
            wire_links(&reader, wire_find(request, "active"), active, CSMA_MAX_NEIGHBOURS),
        .acked = wire_flag(&reader, wire_find(request, "acked")),
        .has_backlog = backlog != NULL,
    };
    msgpack_object_array distances = wire_array(&reader, wire_find(request, "distances"));
    for (size_t i = 0; i < distances.size; i++) wire_real(&reader, &distances.ptr[i]);
    if (reader.malformed) return false;

    for (size_t i = 0; i < distances.size; i++) {
        csma_set_distance(mac, i, wire_real(&reader, &distances.ptr[i]));
    }
    csma_on_slot(mac, &slot);
    return true;
}

static bool on_wake(csma *mac, const msgpack_object *request)
{
    wire_reader reader = {false};
    msgpack_object_array heard = wire_array(&reader, wire_find(request, "heard"));
    for (size_t i = 0; i < heard.size; i++) {
        wire_count(&reader, wire_find(&heard.ptr[i], "mini_slot"), UINT16_MAX);
    }
    if (reader.malformed) return false;

    for (size_t i = 0; i < heard.size; i++) {
        const msgpack_object *name = wire_find(&heard.ptr[i], "outcome");
        csma_outcome outcome = CSMA_FRAME;
        if (wire_is(name, "sent")) outcome = CSMA_SENT;
        if (wire_is(name, "collision")) outcome = CSMA_COLLISION;
        uint64_t mini_slot = wire_count(&reader, wire_find(&heard.ptr[i], "mini_slot"), UINT16_MAX);
        csma_on_heard(mac, (uint16_t)mini_slot, outcome);
    }
    csma_on_wake(mac);
    return true;
}

static bool on_replies(csma *mac, const msgpack_object *request)
{
    wire_reader reader = {false};
    msgpack_object_array replies = wire_array(&reader, wire_find(request, "replies"));
    if (reader.malformed) return false;

    for (size_t i = 0; i < replies.size; i++) {
        /* A reply that is not two weights, as from another policy, counts as missing. */
        wire_reader entry = {false};
        msgpack_object_array values = wire_array(&entry, wire_find(&replies.ptr[i], "values"));
        if (values.size != 2) continue;
        double inactive = wire_real(&entry, &values.ptr[0]);
        double active = wire_real(&entry, &values.ptr[1]);
        if (!entry.malformed) csma_on_reply(mac, inactive, active);
    }
    csma_on_replies_end(mac);
    return true;
}

static bool on_asked(const csma *mac, const msgpack_object *request, uint64_t seq,
                     msgpack_packer *out)
{
    wire_reader reader = {false};
    msgpack_object_array questions = wire_array(&reader, wire_find(request, "questions"));
    wire_begin(out, "answers", 2);
    wire_put_count(out, "seq", seq);
    wire_text(out, "answers");
    msgpack_pack_array(out, questions.size);
    for (size_t i = 0; i < questions.size; i++) {
        uint64_t asker = wire_count(&reader, wire_find(&questions.ptr[i], "asker"), UINT32_MAX);
        if (!wire_is(wire_find(&questions.ptr[i], "kind"), "WEIGHTS")) {
            msgpack_pack_nil(out);
            continue;
        }
        double weights[2];
        csma_answer(mac, (uint32_t)asker, weights);
        msgpack_pack_array(out, 2);
        msgpack_pack_double(out, weights[0]);
        msgpack_pack_double(out, weights[1]);
    }
    return !reader.malformed;
}

static void on_welcome(agent *self, const msgpack_object *request, uint64_t seq,
                       msgpack_packer *out)
{
    wire_reader reader = {false};
    csma_radio radio = plan_radio(&self->notes);
    const char *problem = welcome_apply(request, &self->mac, &radio);
    self->welcomed = problem == NULL;
    self->patience_s = wire_real_or(&reader, wire_find(request, "patience"), self->patience_s);
    wire_begin(out, problem ? "failure" : "ready", problem ? 2 : 3);
    wire_put_count(out, "seq", seq);
    if (problem) {
        wire_put_text(out, "reason", problem);
    } else {
        wire_put_count(out, "mini_slots", csma_mini_slots(&self->mac));
        wire_put_count(out, "update_spacing", 2);
    }
}

static bool respond(agent *self, const msgpack_object *request, uint64_t seq, msgpack_packer *out)
{
    const msgpack_object *type = wire_find(request, "type");
    if (wire_is(type, "welcome")) {
        on_welcome(self, request, seq, out);
        return true;
    }
    if (!self->welcomed) return false;
    if (wire_is(type, "asked")) return on_asked(&self->mac, request, seq, out);
    bool handled = (wire_is(type, "slot") && on_slot(&self->mac, request)) ||
                   (wire_is(type, "wake") && on_wake(&self->mac, request)) ||
                   (wire_is(type, "replies") && on_replies(&self->mac, request));
    if (handled) plan_pack(&self->notes, &self->mac, seq, out);
    return handled;
}

static agent_reaction on_stop(agent *self, const msgpack_object *message)
{
    wire_reader reader = {false};
    const msgpack_object *reason = wire_find(message, "reason");
    self->stop_failed = wire_flag(&reader, wire_find(message, "failed"));
    if (reader.malformed || !reason || reason->type != MSGPACK_OBJECT_STR) return AGENT_IGNORED;
    size_t length = 0;
    for (; length < reason->via.str.size && length + 1 < sizeof self->stop_reason; length++) {
        char letter = reason->via.str.ptr[length];
        self->stop_reason[length] = (unsigned char)letter < ' ' ? '?' : letter;
    }
    self->stop_reason[length] = '\0';
    return AGENT_STOPS;
}

static agent_reaction react(agent *self, const msgpack_object *message)
{
    if (wire_is(wire_find(message, "type"), "ping")) return AGENT_QUIET;
    if (wire_is(wire_find(message, "type"), "stop")) return on_stop(self, message);

    wire_reader reader = {false};
    uint64_t seq = wire_count(&reader, wire_find(message, "seq"), UINT64_MAX);
    if (reader.malformed) return AGENT_IGNORED;
    if (self->has_responded && seq <= self->last_seq) {
        return seq == self->last_seq ? AGENT_RESPONDS : AGENT_QUIET;
    }
    msgpack_sbuffer fresh;
    msgpack_packer out;
    msgpack_sbuffer_init(&fresh);
    msgpack_packer_init(&out, &fresh, msgpack_sbuffer_write);
    if (!respond(self, message, seq, &out)) {
        msgpack_sbuffer_destroy(&fresh);
        return AGENT_IGNORED;
    }
    msgpack_sbuffer_destroy(&self->response);
    self->response = fresh;
    self->has_responded = true;
    self->last_seq = seq;
    return AGENT_RESPONDS;
}

agent_reaction agent_receive(agent *self, const char *payload, size_t length)
{
    agent_reaction reaction = AGENT_IGNORED;
    msgpack_unpacked message;
    msgpack_unpacked_init(&message);
    if (length > 0 &&
        msgpack_unpack_next(&message, payload, length, NULL) == MSGPACK_UNPACK_SUCCESS) {
        reaction = react(self, &message.data);
    }
    msgpack_unpacked_destroy(&message);
    return reaction;
}
