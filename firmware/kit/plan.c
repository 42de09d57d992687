/* The calls of mac.h that act, each with the checks of whether the MAC may make it. */
#include "kit_helpers.h"
#include "radio.h"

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
    meter_pause();
    if (may_plan(radio, call) && is_ahead(radio, call, frame->at) &&
        is_payload(radio, call, frame->kind, frame->value_count) &&
        holds(radio, call, frame->data_size, MAC_MAX_DATA, "bytes")) {
        plan_frame(radio, frame);
    }
    meter_resume();
}

static void listen_for(mac_radio *radio, unsigned start, unsigned until, const mac_event *only_on)
{
    meter_pause();
    plan_listen(radio, start, until, only_on);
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
        listen_for(radio, radio->mini_slot, until, NULL);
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
        listen_for(radio, start, until, &event);
    }
}

static bool are_neighbours(mac_radio *radio, mac_links asked)
{
    const mac_links near = {radio->neighbour_count, radio->neighbours};
    for (size_t i = 0; i < asked.count; i++) {
        if (plan_includes(near, asked.links[i])) continue;
        return fail_run(radio, "cannot ask link number %u: it is not a neighbour",
                        (uint64_t)asked.links[i]);
    }
    return true;
}

void radio_ask(mac_radio *radio, mac_links links, const char *kind, const double *values,
               size_t value_count, mac_step *then)
{
    meter_pause();
    if (is_told(radio, __func__) && may_wait(radio, __func__, then) && links.count > 0 &&
        is_payload(radio, __func__, kind, value_count) && are_neighbours(radio, links)) {
        plan_ask(radio, links, kind, values, value_count);
        radio->wait = RADIO_ASKS;
    }
    meter_resume();
}

void radio_reply(mac_radio *radio, const double *values, size_t value_count)
{
    meter_pause();
    if (radio->phase != RADIO_IN_ANSWER || radio->replied) {
        fail_run(radio, "%s works only in answer, and once", __func__);
    } else if (!radio->failed && holds(radio, __func__, value_count, MAC_MAX_VALUES, "numbers")) {
        plan_reply(radio, values, value_count);
        radio->replied = true;
    }
    meter_resume();
}

/* With neither a slot nor an arrival to wake it, the link sleeps while its queue is empty. */
static void plan_sleep(mac_radio *radio, const char *call, uint64_t until, bool on_arrival)
{
    if (!may_act(radio, call)) return;
    radio->sleeps = true;
    radio->sleeps_until = until;
    radio->wakes_on_arrival = on_arrival;
    radio->sleeps_while_empty = !until && !on_arrival;
}

void radio_sleep(mac_radio *radio) { plan_sleep(radio, __func__, 0, true); }
void radio_sleep_while_empty(mac_radio *radio) { plan_sleep(radio, __func__, 0, false); }

void radio_sleep_until(mac_radio *radio, uint64_t slot, bool or_arrival)
{
    plan_sleep(radio, __func__, slot, or_arrival);
    if (slot <= radio->slot || slot > INT64_MAX) {
        fail_run(radio, "%s: %u is no slot after this one, %u", __func__, slot, radio->slot);
    }
}

void radio_note(mac_radio *radio, const char *name, double value)
{
    if (!radio->explains) return;
    meter_pause();
    size_t size = 0, more, place = 0;
    while (name[size] && (more = utf8_character((const uint8_t *)name + size, 4)) &&
           size + more < MAC_NOTE_BYTES) {
        size += more;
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
