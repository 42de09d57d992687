/* The agent of a link: it checks each request, runs the MAC, and packs the response. */
#include "fields.h"
#include "kit_helpers.h"
#include "node.h"

enum { LINK = FIRST_OWN_FORM, MINI_SLOT, KIND, DATA, VALUES };

static const field CHANNEL[] = {
    {"link_distance", REAL, REQUIRED, NULL}, {"path_loss_exponent", REAL, REQUIRED, NULL},
    {"sir_threshold", REAL, REQUIRED, NULL}, {"close_in_radius", REAL, REQUIRED, NULL},
    {"steepness", REAL, OPTIONAL, NULL},     {"clear_success", REAL, OPTIONAL, NULL},
    END,
};
static const field TRANSCEIVER[] = {
    {"tx_power_dbm", REAL, OPTIONAL, NULL}, {"noise_dbm", REAL, OPTIONAL, NULL},
    {"busy_dbm", REAL, OPTIONAL, NULL},     {"untold", FLAG, OPTIONAL, NULL},
    END,
};
static const field NEIGHBOUR[] = {
    {"link", LINK, REQUIRED, NULL},
    {"distance", REAL, REQUIRED, NULL},
    {"neighbours", LINK, REQUIRED | ARRAY, NULL},
    END,
};
static const field HEARD[] = {
    {"mini_slot", MINI_SLOT, REQUIRED, NULL}, {"outcome", TEXT, REQUIRED, NULL},
    {"sender", LINK, OPTIONAL, NULL},         {"kind", KIND, OPTIONAL, NULL},
    {"values", VALUES, OPTIONAL, NULL},       {"data", DATA, OPTIONAL, NULL},
    {"end", TEXT, OPTIONAL, NULL},            {"power_dbm", REAL, OPTIONAL, NULL},
    END,
};
static const field QUESTION[] = {
    {"asker", LINK, REQUIRED, NULL},
    {"kind", KIND, REQUIRED, NULL},
    {"values", VALUES, OPTIONAL, NULL},
    END,
};
static const field REPLY[] = {
    {"link", LINK, REQUIRED, NULL}, {"values", VALUES, OPTIONAL, NULL}, END};

static const field SLOT[] = {
    SEQ,
    {"slot", COUNT, REQUIRED, NULL},      {"acked", FLAG, OPTIONAL, NULL},
    {"arrivals", COUNT, OPTIONAL, NULL},  {"active", LINK, ARRAY, NULL},
    {"backlog", COUNT, OPTIONAL, NULL},   {"padding", COUNT, OPTIONAL, NULL},
    {"distances", REAL, ARRAY, NULL},     {"explain", FLAG, OPTIONAL, NULL},
    {"neighbours", PART, ARRAY, NEIGHBOUR}, {"channel", PART, OPTIONAL, CHANNEL},
    {"ack_power_dbm", REAL, OPTIONAL, NULL}, {"ages", LINK, ARRAY, NULL},
    END,
};
static const field WAKE[] = {
    SEQ, {"mini_slot", MINI_SLOT, REQUIRED, NULL}, {"heard", PART, ARRAY, HEARD}, END,
};
static const field ASKED[] = {SEQ, {"questions", PART, REQUIRED | ARRAY, QUESTION}, END};
static const field REPLIES[] = {SEQ, {"replies", PART, ARRAY, REPLY}, END};
static const field ANY_WELCOME[] = {SEQ, {"version", COUNT, REQUIRED, NULL}, END};
static const field WELCOME[] = {
    SEQ,
    {"version", COUNT, REQUIRED, NULL}, {"link", LINK, REQUIRED, NULL},
    {"name", TEXT, REQUIRED, NULL},     {"links", LINK, REQUIRED, NULL},
    {"seed", COUNT, REQUIRED, NULL},    {"channel", PART, REQUIRED, CHANNEL},
    {"mac", PART, REQUIRED, ANY_KEYS},  {"neighbours", PART, REQUIRED | ARRAY, NEIGHBOUR},
    {"patience", REAL, REQUIRED, NULL}, {"buffer", COUNT, OPTIONAL, NULL},
    {"radio", PART, OPTIONAL, TRANSCEIVER},
    END,
};

static const message_form MESSAGES[] = {
    [MESSAGE_SLOT] = {"slot", SLOT},          [MESSAGE_WAKE] = {"wake", WAKE},
    [MESSAGE_ASKED] = {"asked", ASKED},       [MESSAGE_REPLIES] = {"replies", REPLIES},
    [MESSAGE_WELCOME] = {"welcome", WELCOME}, [MESSAGE_PING] = {"ping", ANY_KEYS},
    [MESSAGE_STOP] = {"stop", STOP},
    [MESSAGE_FOREIGN_WELCOME] = {"welcome", ANY_WELCOME},
};

static bool has_own_form(packed value, unsigned form)
{
    const packed_type type = unpack_type(value);
    const packed_run run = unpack_run(value);
    switch (form) {
    case LINK: return type == PACKED_COUNT && unpack_count(value) <= UINT32_MAX;
    case MINI_SLOT: return type == PACKED_COUNT && unpack_count(value) <= MAC_MAX_MINI_SLOTS;
    case KIND: return type == PACKED_TEXT && utf8_length(run.at, run.count) <= MAC_MAX_KIND;
    case DATA: return type == PACKED_BYTES && run.count <= MAC_MAX_DATA;
    default: return run.count <= MAC_MAX_VALUES && is_array_of(value, REAL, NULL);
    }
}

message_type message_check(const uint8_t *bytes, size_t size)
{
    const message_type type = (message_type)find_message(bytes, size, MESSAGES, MESSAGE_MALFORMED);
    if (type != MESSAGE_WELCOME && type != MESSAGE_FOREIGN_WELCOME) return type;
    if (count_at(bytes, "version") != PROTOCOL_VERSION) return MESSAGE_FOREIGN_WELCOME;
    return type == MESSAGE_WELCOME ? type : MESSAGE_MALFORMED;
}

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

static void begin_response(node *self, packed request, const char *type)
{
    mac_radio *radio = &self->radio;
    forget_request(radio);
    radio->out = &self->response;
    radio->seq = count_at(request, "seq");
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
    begin_response(self, welcome, "ready");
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
    begin_response(self, request, "answers");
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
    begin_response(self, request, "plan");
    if (type == MESSAGE_SLOT) {
        briefing_slot(radio, request);
        if (radio->lists) call(self, RADIO_IN_NEWS, self->mac->neighbours_changed);
        forget_request(radio);
        radio->then = self->mac->control_slot;
    } else if (type == MESSAGE_WAKE) {
        radio->mini_slot = (unsigned)count_at(request, "mini_slot");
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

    const uint64_t seq = count_at(message, "seq");
    if (self->has_responded && seq <= self->radio.seq) {
        return seq == self->radio.seq ? NODE_RESPONDS : NODE_STALE;
    }
    if (!is_in_place(self, type)) return NODE_STALE;
    self->has_responded = true;
    if (type == MESSAGE_WELCOME || type == MESSAGE_FOREIGN_WELCOME) {
        on_welcome(self, message, type == MESSAGE_FOREIGN_WELCOME);
    } else if (type == MESSAGE_ASKED) {
        on_asked(self, message);
    } else {
        on_turn(self, message, type);
    }
    if (self->response.overflowed) {
        fail_run(&self->radio, BEYOND("the size of a response", MAC_RESPONSE_BYTES));
    }
    return NODE_RESPONDS;
}
