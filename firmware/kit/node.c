#include "node.h"

#include <string.h>

#include "briefing.h"
#include "failure.h"
#include "hearing.h"
#include "meter.h"
#include "plan.h"
#include "reason.h"

void node_init(node *self, const mac_definition *const *macs)
{
    self->macs = macs;
    self->mac = NULL;
    self->has_responded = false;
    self->response = (packer){.data = self->response_bytes, .room = MAC_RESPONSE_BYTES};
}

static void call(node *self, radio_phase phase, mac_step *callback)
{
    if (!callback || self->radio.failed) return;
    self->radio.phase = phase;
    meter_enter();
    callback(self->mac->state, &self->radio);
    meter_leave((uintptr_t)callback);
}

static void forget_request(mac_radio *radio)
{
    radio->lists = NULL;
    radio->heard = radio->unread_heard = radio->unread_replies = (packed_run){NULL, 0};
}

static void begin_response(node *self, const char *type)
{
    mac_radio *radio = &self->radio;
    forget_request(radio);
    radio->out = &self->response;
    radio->seq = self->last_seq;
    radio->sends_at = 0;
    radio->failed = false;
    pack_message(radio->out, type);
    pack_count(pack_key(radio->out, 0, "seq"), radio->seq);
}

static const mac_definition *choose_mac(node *self, packed welcome)
{
    packed policy = unpack_find(unpack_find(welcome, "mac"), "policy");
    if (unpack_type(policy) != PACKED_TEXT) policy = NULL;
    const mac_definition *const *mac = self->macs;
    while (*mac && !answers_to((*mac)->name, policy)) mac++;
    if (!*mac && self->macs[1]) {
        fail_run(&self->radio, "this agent has no policy '%t'", policy);
    } else if (!*mac) {
        fail_run(&self->radio, "this agent has only the policy %s, not '%t'",
                 without_folder((*self->macs)->name), policy);
    } else if (!(*mac)->control_slot) {
        fail_run(&self->radio, "MAC_DEFINE has no .control_slot");
    } else if ((*mac)->update_spacing > 2) {
        fail_run(&self->radio, "MAC_DEFINE: .update_spacing is from 0 to 2");
    }
    return *mac;
}

static void on_welcome(node *self, packed welcome, bool is_foreign)
{
    mac_radio *radio = &self->radio;
    memset(radio, 0, offsetof(mac_radio, settings));
    begin_response(self, "ready");
    if (is_foreign) {
        fail_run(radio, "this agent speaks only protocol version %u", (uint64_t)PROTOCOL_VERSION);
    } else {
        self->mac = choose_mac(self, welcome);
    }
    if (!radio->failed) {
        briefing_welcome(radio, welcome);
        memset(self->mac->state, 0, self->mac->state_size);
        radio->tracks_age = self->mac->tracks_age;
        radio_use_mini_slots(radio, self->mac->mini_slots);
        call(self, RADIO_IN_SETUP, self->mac->setup);
    }
    if (radio->failed) {
        self->mac = NULL;
        return;
    }
    pack_count(pack_key(radio->out, 0, "mini_slots"), radio->mini_slots);
    pack_count(pack_key(radio->out, 0, "update_spacing"), self->mac->update_spacing);
    pack_flag(pack_key(radio->out, 0, "measures_power"), self->mac->measures_power);
    if (radio->tracks_age) pack_flag(pack_key(radio->out, 0, "tracks_age"), true);
}

static void on_asked(node *self, packed request)
{
    mac_radio *radio = &self->radio;
    packed_run questions = unpack_run(unpack_find(request, "questions"));
    begin_response(self, "answers");
    pack_array(pack_key(radio->out, 0, "answers"), questions.count);
    radio->phase = RADIO_IN_ANSWER;
    while (questions.count > 0 && !radio->failed) {
        mac_question question;
        hearing_question(unpack_next(&questions), &question);
        radio->replied = false;
        if (self->mac->answer) {
            meter_enter();
            self->mac->answer(self->mac->state, radio, &question);
            meter_leave((uintptr_t)self->mac->answer);
        }
        if (!radio->replied && !radio->failed) pack_nil(radio->out);
    }
}

static void on_turn(node *self, packed request, message_type type)
{
    mac_radio *radio = &self->radio;
    begin_response(self, "plan");
    if (type == MESSAGE_SLOT) {
        briefing_slot(radio, request);
        if (radio->lists) call(self, RADIO_IN_NEWS, self->mac->neighbours_changed);
        forget_request(radio);
        radio->then = self->mac->control_slot;
    } else if (type == MESSAGE_WAKE) {
        radio->mini_slot = (unsigned)unpack_count(unpack_find(request, "mini_slot"));
        radio->heard = radio->unread_heard = unpack_run(unpack_find(request, "heard"));
    } else {
        radio->unread_replies = unpack_run(unpack_find(request, "replies"));
    }
    do {
        radio->wait = RADIO_RESTS;
        call(self, RADIO_IN_STEP, radio->then);
        forget_request(radio);
    } while (radio->wait == RADIO_GOES_ON);
    if (!radio->failed) plan_finish(radio);
}

static bool is_in_place(const node *self, message_type type)
{
    if (type == MESSAGE_WELCOME || type == MESSAGE_FOREIGN_WELCOME) return true;
    if (!self->mac) return false;
    if (type == MESSAGE_WAKE) return self->radio.wait == RADIO_LISTENS;
    return type != MESSAGE_REPLIES || self->radio.wait == RADIO_ASKS;
}

node_reaction node_receive(node *self, const uint8_t *message, size_t size)
{
    const message_type type = message_check(message, size);
    if (type == MESSAGE_MALFORMED) return NODE_IGNORED;
    if (type == MESSAGE_PING) return NODE_QUIET;
    if (type == MESSAGE_STOP) return NODE_STOPS;

    const uint64_t seq = unpack_count(unpack_find(message, "seq"));
    if (self->has_responded && seq <= self->last_seq) {
        return seq == self->last_seq ? NODE_RESPONDS : NODE_STALE;
    }
    if (!is_in_place(self, type)) return NODE_STALE;
    self->has_responded = true;
    self->last_seq = seq;
    if (type == MESSAGE_WELCOME || type == MESSAGE_FOREIGN_WELCOME) {
        on_welcome(self, message, type == MESSAGE_FOREIGN_WELCOME);
    } else if (type == MESSAGE_ASKED) {
        on_asked(self, message);
    } else {
        on_turn(self, message, type);
    }
    if (self->response.overflowed) {
        FAIL_BEYOND(&self->radio, "the size of a response", MAC_RESPONSE_BYTES);
    }
    return NODE_RESPONDS;
}

void node_pack_join(packer *out, const char *link)
{
    static const char *const features[] = {"changing-site", "faded-control", "no-knowledge",
                                           "activation-cost", "list-params"};
    const size_t count = sizeof features / sizeof *features;
    pack_message(out, "join");
    pack_count(pack_key(out, 0, "version"), PROTOCOL_VERSION);
    if (link) pack_text(pack_key(out, 0, "link"), link);
    pack_array(pack_key(out, 0, "features"), count);
    for (size_t i = 0; i < count; i++) pack_text(out, features[i]);
}

void node_pack_gone(packer *out, const char *reason)
{
    pack_message(out, "gone");
    if (reason) pack_text(pack_key(out, 0, "reason"), reason);
}
