/* A plan goes straight into the response, which needs no second copy. */
#include "radio.h"

static void pack_payload(packer *out, size_t map, const char *kind, const double *values,
                         size_t count)
{
    pack_text(pack_key(out, map, "kind"), kind);
    if (count > 0) pack_reals(pack_key(out, map, "values"), values, count);
}

void plan_frame(mac_radio *radio, const mac_frame *frame)
{
    packer *out = radio->out;
    if (!radio->sends_at) radio->sends_at = pack_open(pack_key(out, 0, "sends"), PACK_OPEN_ARRAY);
    pack_grow(out, radio->sends_at, 1);
    const size_t map = pack_map(out);
    pack_count(pack_key(out, map, "mini_slot"), frame->at);
    pack_payload(out, map, frame->kind, frame->values, frame->value_count);
    if (frame->if_idle) pack_flag(pack_key(out, map, "if_idle"), true);
    if (frame->data_size > 0) pack_bytes(pack_key(out, map, "data"), frame->data, frame->data_size);
    if (frame->end == MAC_RECEIVER) pack_text(pack_key(out, map, "end"), "receiver");
}

void plan_listen(mac_radio *radio, unsigned start, unsigned until, const mac_event *only_on)
{
    packer *out = radio->out;
    const size_t map = pack_map(pack_key(out, 0, "listen"));
    pack_count(pack_key(out, map, "start"), start);
    pack_count(pack_key(out, map, "until"), until);
    if (!only_on) return;
    pack_text(pack_key(out, map, "only_on"),
              *only_on == MAC_ON_FRAME ? "frame" : *only_on == MAC_ON_BUSY ? "busy" : "collision");
}

void plan_ask(mac_radio *radio, mac_links asked, const char *kind, const double *values,
              size_t value_count)
{
    packer *out = radio->out;
    const size_t map = pack_map(pack_key(out, 0, "ask"));
    pack_payload(out, map, kind, values, value_count);
    const size_t list = pack_open(pack_key(out, map, "links"), PACK_OPEN_ARRAY);
    for (size_t i = 0; i < radio->neighbour_count; i++) {
        if (!plan_includes(asked, radio->neighbours[i])) continue;
        pack_count(out, radio->neighbours[i]);
        pack_grow(out, list, 1);
    }
}

void plan_reply(mac_radio *radio, const double *values, size_t value_count)
{
    pack_reals(radio->out, values, value_count);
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
        if (radio->sleeps_while_empty) pack_flag(pack_key(out, map, "while_empty"), true);
    }
    pack_notes(radio, out);
}
