/* Stands in for the kit's hearing.c and plan_message.c: it reads and writes the kernel's air. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "link.h"

static void read_heard(const kernel_air *air, int32_t index, mac_heard *heard)
{
    static const kernel_heard idle = {.outcome = KERNEL_IDLE, .power_dbm = NAN};
    static const kernel_planned_frame no_frame;
    const kernel_heard *entry = index == KERNEL_NONE ? &idle : &air->heard[index];
    const bool is_frame = entry->outcome == KERNEL_FRAME;
    const kernel_planned_frame *frame = is_frame ? &air->frames[entry->frame] : &no_frame;
    heard->mini_slot = (unsigned)entry->mini_slot;
    heard->outcome = (mac_outcome)entry->outcome;
    heard->power_dbm = entry->power_dbm;
    heard->sender = (uint32_t)frame->sender;
    heard->end = (mac_end)frame->end;
    heard->kind[0] = '\0';
    if (is_frame) memcpy(heard->kind, name_at(air, frame->kind), sizeof heard->kind);
    heard->values = values_at(air, frame->payload, frame->value_count);
    heard->data = heard->values.packed + PACKED_REAL_BYTES * frame->value_count;
    heard->data_size = (size_t)frame->data_size;
}

bool radio_next_heard(mac_radio *radio, mac_heard *heard)
{
    kernel_link *link = link_of(radio);
    if (link->unread_heard == KERNEL_NONE) return false;
    read_heard(link->air, link->unread_heard, heard);
    link->unread_heard = link->air->heard[link->unread_heard].next;
    return true;
}

mac_heard radio_heard(const mac_radio *radio, unsigned mini_slot)
{
    const kernel_link *link = link_of(radio);
    const kernel_heard *all = link->air->heard;
    int32_t index = link->heard;
    while (index != KERNEL_NONE && (unsigned)all[index].mini_slot != mini_slot) {
        index = all[index].next;
    }
    mac_heard heard;
    read_heard(link->air, index, &heard);
    heard.mini_slot = mini_slot;
    return heard;
}

bool radio_next_reply(mac_radio *radio, mac_reply *reply)
{
    kernel_link *link = link_of(radio);
    while (link->unread_reply < link->replies_end) {
        const kernel_question *question = &link->air->questions[link->unread_reply++];
        if (question->value_count == KERNEL_NONE) continue;
        reply->link = (uint32_t)question->link;
        reply->values = values_at(link->air, question->payload, question->value_count);
        return true;
    }
    return false;
}

/* The kit gets only a welcome here, and never an `asked`. */
void hearing_question(packed entry, mac_question *question)
{
    abort();
}

static int32_t name_of(kernel_air *air, const char *text)
{
    int32_t name = 0;
    while (name < air->name_count && strcmp(name_at(air, name), text) != 0) name++;
    if (name == KERNEL_MOST_NAMES) {
        air->error = KERNEL_TOO_MANY_NAMES;
        return 0;
    }
    if (name == air->name_count) strcpy((char *)name_at(air, (int32_t)air->name_count++), text);
    return name;
}

/* Copies a payload into the air, and returns where it starts. */
static int64_t store(kernel_air *air, const double *values, size_t value_count, const void *data,
                     size_t data_size)
{
    const size_t size = PACKED_REAL_BYTES * value_count + data_size;
    const int64_t start = air->word_count, end = start + (int64_t)(size + 7) / 8;
    if (end > air->word_room) {
        air->error = KERNEL_TOO_MANY_FRAMES;
        return 0;
    }
    packer out = {.data = (uint8_t *)(air->words + start), .room = size};
    for (size_t i = 0; i < value_count; i++) pack_real(&out, values[i]);
    if (data_size > 0) pack_raw(&out, data, data_size);
    air->word_count = end;
    return start;
}

static bool add_frame(kernel_air *air, const mac_frame *frame, int32_t mini_slot)
{
    if (air->frame_count == air->frame_room) {
        air->error = KERNEL_TOO_MANY_FRAMES;
        return false;
    }
    air->frames[air->frame_count++] = (kernel_planned_frame){
        .kind = name_of(air, frame->kind),
        .mini_slot = mini_slot,
        .end = frame->end == MAC_RECEIVER,
        .if_idle = frame->if_idle,
        .payload = store(air, frame->values, frame->value_count, frame->data, frame->data_size),
        .value_count = (int32_t)frame->value_count,
        .data_size = (int32_t)frame->data_size,
    };
    return true;
}

void plan_frame(mac_radio *radio, const mac_frame *frame)
{
    add_frame(link_of(radio)->air, frame, (int32_t)frame->at);
}

void plan_listen(mac_radio *radio, unsigned start, unsigned until, const mac_event *only_on)
{
    kernel_radio *shared = link_of(radio)->shared;
    shared->waiting = KERNEL_LISTENS;
    shared->then = KERNEL_FIRST_OWN_STEP;
    shared->start = (int32_t)start;
    shared->until = (int32_t)until;
    shared->only_on = !only_on                  ? KERNEL_ON_TIME
                      : *only_on == MAC_ON_FRAME ? KERNEL_ON_FRAME
                      : *only_on == MAC_ON_BUSY  ? KERNEL_ON_BUSY
                                                 : KERNEL_ON_COLLISION;
}

void plan_ask(mac_radio *radio, mac_links asked, const char *kind, const double *values,
              size_t value_count)
{
    kernel_radio *shared = link_of(radio)->shared;
    kernel_air *air = shared->air;
    const mac_frame frame = {.kind = kind, .values = values, .value_count = value_count};
    if (!add_frame(air, &frame, KERNEL_NONE)) return;
    shared->waiting = KERNEL_ASKS;
    shared->then = KERNEL_FIRST_OWN_STEP;
    shared->ask = (int32_t)air->frame_count - 1;
    shared->first_asked = (int32_t)air->question_count;
    for (size_t i = 0; i < radio->neighbour_count; i++) {
        if (!plan_includes(asked, radio->neighbours[i])) continue;
        air->questions[air->question_count++].link = (int32_t)radio->neighbours[i];
    }
    shared->asked_count = (int32_t)air->question_count - shared->first_asked;
}

void plan_reply(mac_radio *radio, const double *values, size_t value_count)
{
    const kernel_link *link = link_of(radio);
    kernel_question *question = &link->air->questions[link->shared->question];
    question->payload = store(link->air, values, value_count, NULL, 0);
    question->value_count = (int32_t)value_count;
}

_Static_assert(MAC_MAX_NOTES <= KERNEL_NOTES_PER_LINK, "the kernel has room for every note");
_Static_assert(MAC_NOTE_BYTES <= KERNEL_NAME_BYTES && MAC_KIND_BYTES <= KERNEL_NAME_BYTES,
               "and for every name");

void plan_finish(mac_radio *radio)
{
    kernel_radio *shared = link_of(radio)->shared;
    shared->queue = (int32_t)radio->queue;
    shared->dropped = (int32_t)radio->dropped;
    shared->active = radio->active;
    shared->updated = radio->updated;
    shared->sleeps = radio->sleeps;
    shared->sleeps_until = (int64_t)radio->sleeps_until;
    shared->wakes_on_arrival = radio->wakes_on_arrival;
    shared->sleeps_while_empty = radio->sleeps_while_empty;
    shared->note_count = (int32_t)radio->note_count;
    for (size_t i = 0; i < radio->note_count; i++) {
        kernel_note *note = &shared->air->own_notes[shared->link * KERNEL_NOTES_PER_LINK + (int)i];
        note->name = name_of(shared->air, radio->notes[i].name);
        note->value = radio->notes[i].value;
    }
}
