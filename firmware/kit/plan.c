#include "plan.h"

#include <string.h>

#include "failure.h"
#include "meter.h"
#include "utf8.h"

static bool may_act(mac_radio *radio, const char *call)
{
    return !radio->failed && (radio->phase == RADIO_IN_STEP ||
                              fail_run(radio, "%s works only in control_slot and its steps", call));
}

static bool may_plan(mac_radio *radio, const char *call)
{
    return may_act(radio, call) &&
           (radio->wait == RADIO_RESTS ||
            fail_run(radio, "%s: this step is already waiting; a wait comes last, and once", call));
}

static bool is_ahead(mac_radio *radio, const char *call, unsigned mini_slot)
{
    if (mini_slot < radio->mini_slot) {
        return fail_run(radio, "%s: mini-slot %u is past; it is now %u", call, (uint64_t)mini_slot,
                    (uint64_t)radio->mini_slot);
    }
    return mini_slot < radio->mini_slots ||
           fail_run(radio, "%s: there is no mini-slot %u, because the MAC sets mini_slots = %u",
                    call, (uint64_t)mini_slot, (uint64_t)radio->mini_slots);
}

static bool holds(mac_radio *radio, const char *call, size_t count, size_t most, const char *what)
{
    return count <= most || fail_run(radio, "%s: a frame holds at most %u %s, not %u", call,
                                 (uint64_t)most, what, (uint64_t)count);
}

static bool is_payload(mac_radio *radio, const char *call, const char *kind, size_t value_count)
{
    size_t length = kind ? utf8_length((const uint8_t *)kind, strlen(kind)) : 0;
    for (const char *letter = kind; length > 0 && *letter; letter++) {
        if ((uint8_t)*letter < ' ' || *letter == 0x7F) length = 0;
    }
    if (length == 0 || length > MAC_MAX_KIND) {
        return fail_run(radio, "%s: a frame's kind is text of 1 to 16 characters", call);
    }
    return holds(radio, call, value_count, MAC_MAX_VALUES, "numbers");
}

static void pack_payload(packer *out, size_t map, const char *kind, const double *values,
                         size_t count)
{
    pack_text(pack_key(out, map, "kind"), kind);
    if (count > 0) pack_reals(pack_key(out, map, "values"), values, count);
}

void radio_decide(mac_radio *radio, bool active)
{
    if (!may_act(radio, __func__)) return;
    radio->active = active;
    radio->updated = true;
}

void radio_drop(mac_radio *radio)
{
    if (!may_act(radio, __func__)) return;
    if (radio_age(radio) < 0) {
        fail_run(radio, "%s: there is no packet to drop while radio_age is -1", __func__);
        return;
    }
    radio->dropped++;
    radio->queue--;
}

void radio_send_frame(mac_radio *radio, const mac_frame *frame)
{
    const char *call = "radio_send";
    packer *out = radio->out;
    meter_pause();
    if (may_plan(radio, call) && is_ahead(radio, call, frame->at) &&
        is_payload(radio, call, frame->kind, frame->value_count) &&
        holds(radio, call, frame->data_size, MAC_MAX_DATA, "bytes")) {
        if (!radio->sends_at) {
            radio->sends_at = pack_open(pack_key(out, 0, "sends"), PACK_OPEN_ARRAY);
        }
        pack_grow(out, radio->sends_at, 1);
        const size_t map = pack_map(out);
        pack_count(pack_key(out, map, "mini_slot"), frame->at);
        pack_payload(out, map, frame->kind, frame->values, frame->value_count);
        if (frame->if_idle) pack_flag(pack_key(out, map, "if_idle"), true);
        if (frame->data_size > 0) {
            pack_bytes(pack_key(out, map, "data"), frame->data, frame->data_size);
        }
        if (frame->end == MAC_RECEIVER) pack_text(pack_key(out, map, "end"), "receiver");
    }
    meter_resume();
}

static void plan_listen(mac_radio *radio, unsigned start, unsigned until, const char *only_on)
{
    meter_pause();
    packer *out = radio->out;
    const size_t map = pack_map(pack_key(out, 0, "listen"));
    pack_count(pack_key(out, map, "start"), start);
    pack_count(pack_key(out, map, "until"), until);
    if (only_on) pack_text(pack_key(out, map, "only_on"), only_on);
    radio->wait = RADIO_LISTENS;
    meter_resume();
}

/* Unless the caller then plans a wait, `then` runs as soon as this step returns. */
static bool may_wait(mac_radio *radio, const char *call, mac_step *then)
{
    if (!may_plan(radio, call)) return false;
    radio->wait = RADIO_GOES_ON;
    radio->then = then;
    return then || fail_run(radio, "%s needs a step to go on with, not NULL", call);
}

void radio_listen(mac_radio *radio, unsigned until, mac_step *then)
{
    if (!may_wait(radio, __func__, then) || until == radio->mini_slot) return;
    if (is_ahead(radio, __func__, until > 0 ? until - 1 : 0)) {
        plan_listen(radio, radio->mini_slot, until, NULL);
    }
}

void radio_wait_for(mac_radio *radio, mac_event event, unsigned start, unsigned until,
                    mac_step *then)
{
    if (!may_wait(radio, __func__, then) || !is_ahead(radio, __func__, start)) return;
    if (until <= start) {
        fail_run(radio, "%s: until = %u is not after start = %u", __func__, (uint64_t)until,
             (uint64_t)start);
    } else if (is_ahead(radio, __func__, until - 1)) {
        plan_listen(radio, start, until,
                    event == MAC_ON_FRAME ? "frame" : event == MAC_ON_BUSY ? "busy" : "collision");
    }
}

static bool is_among(mac_links links, uint32_t link)
{
    for (size_t i = 0; i < links.count; i++) {
        if (links.links[i] == link) return true;
    }
    return false;
}

static void plan_ask(mac_radio *radio, mac_links asked, const char *kind, const double *values,
                     size_t value_count)
{
    const mac_links near = {radio->neighbour_count, radio->neighbours};
    for (size_t i = 0; i < asked.count; i++) {
        if (is_among(near, asked.links[i])) continue;
        fail_run(radio, "cannot ask link number %u: it is not a neighbour",
                 (uint64_t)asked.links[i]);
        return;
    }
    packer *out = radio->out;
    const size_t map = pack_map(pack_key(out, 0, "ask"));
    pack_payload(out, map, kind, values, value_count);
    const size_t list = pack_open(pack_key(out, map, "links"), PACK_OPEN_ARRAY);
    for (size_t i = 0; i < near.count; i++) { /* ascending and once each, whatever the MAC gave */
        if (!is_among(asked, near.links[i])) continue;
        pack_count(out, near.links[i]);
        pack_grow(out, list, 1);
    }
    radio->wait = RADIO_ASKS;
}

void radio_ask(mac_radio *radio, mac_links links, const char *kind, const double *values,
               size_t value_count, mac_step *then)
{
    meter_pause();
    if (radio->untold) {
        fail_run(radio, "the MAC needs %s, which channel.knowledge = 'none' withholds", __func__);
    } else if (may_wait(radio, __func__, then) && links.count > 0 &&
               is_payload(radio, __func__, kind, value_count)) {
        plan_ask(radio, links, kind, values, value_count);
    }
    meter_resume();
}

void radio_reply(mac_radio *radio, const double *values, size_t value_count)
{
    meter_pause();
    if (radio->phase != RADIO_IN_ANSWER || radio->replied) {
        fail_run(radio, "%s works only in answer, and once", __func__);
    } else if (!radio->failed && holds(radio, __func__, value_count, MAC_MAX_VALUES, "numbers")) {
        pack_reals(radio->out, values, value_count);
        radio->replied = true;
    }
    meter_resume();
}

void radio_sleep(mac_radio *radio)
{
    if (!may_act(radio, __func__)) return;
    radio->sleeps = radio->wakes_on_arrival = true;
    radio->sleeps_until = 0;
}

void radio_sleep_until(mac_radio *radio, uint64_t slot, bool or_arrival)
{
    if (!may_act(radio, __func__)) return;
    if (slot <= radio->slot || slot > INT64_MAX) {
        fail_run(radio, "%s: %u is no slot after this one, %u", __func__, slot, radio->slot);
    }
    radio->sleeps = true;
    radio->sleeps_until = slot;
    radio->wakes_on_arrival = or_arrival;
}

void radio_note(mac_radio *radio, const char *name, double value)
{
    if (!radio->explains) return;
    meter_pause();
    size_t size = 0, step, place = 0;
    while (name[size] && (step = utf8_character((const uint8_t *)name + size, 4)) &&
           size + step < MAC_NOTE_BYTES) {
        size += step;
    }
    char cut[MAC_NOTE_BYTES] = {0};
    memcpy(cut, name, size);
    while (place < radio->note_count && strcmp(radio->notes[place].name, cut) != 0) place++;
    if (place < MAC_MAX_NOTES) {
        radio->note_count += place == radio->note_count;
        memcpy(radio->notes[place].name, cut, sizeof cut);
        radio->notes[place].value = value;
    }
    meter_resume();
}

/* Notes are for display, so a plan with no room for them goes without. */
static void pack_notes(const mac_radio *radio, packer *out)
{
    const size_t most = sizeof "notes" + 3 + radio->note_count * (5 + MAC_NOTE_BYTES + 9);
    if (radio->note_count == 0 || most > out->room - out->size) return;
    pack_grow(out, pack_open(pack_key(out, 0, "notes"), PACK_OPEN_MAP), radio->note_count);
    for (size_t i = 0; i < radio->note_count; i++) {
        pack_text(out, radio->notes[i].name);
        pack_real(out, radio->notes[i].value);
    }
}

void plan_finish(mac_radio *radio)
{
    packer *out = radio->out;
    pack_count(pack_key(out, 0, "queue"), radio->queue);
    if (radio->active) pack_flag(pack_key(out, 0, "active"), true);
    if (radio->updated) pack_flag(pack_key(out, 0, "updated"), true);
    if (radio->dropped) pack_count(pack_key(out, 0, "dropped"), radio->dropped);
    if (radio->sleeps) {
        const size_t map = pack_map(pack_key(out, 0, "sleep"));
        if (radio->sleeps_until) pack_count(pack_key(out, map, "until"), radio->sleeps_until);
        if (radio->wakes_on_arrival) pack_flag(pack_key(out, map, "on_arrival"), true);
    }
    pack_notes(radio, out);
}
