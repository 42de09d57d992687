/* Frames, questions and replies, read from the kernel's air. */
#include "hearing_from_air.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "hearing.h"

static mac_values values_at(const kernel_air *air, int64_t payload, int32_t count)
{
    return (mac_values){(size_t)count, (const uint8_t *)(air->words + payload)};
}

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

void question_from_air(const kernel_link *link, mac_question *question)
{
    const kernel_air *air = link->air;
    const int32_t asker = air->questions[link->shared->question].asker;
    const kernel_planned_frame *ask = &air->frames[air->radios[asker].ask];
    question->asker = (uint32_t)asker;
    memcpy(question->kind, name_at(air, ask->kind), sizeof question->kind);
    question->values = values_at(air, ask->payload, ask->value_count);
}

/* The kit gets only a welcome here, and never an `asked`. */
void hearing_question(packed entry, mac_question *question)
{
    abort();
}
