/* Frames, questions and replies, as a MAC reads them from a message. */
#include <math.h>

#include "kit_helpers.h"
#include "radio.h"

static mac_values values_of(packed entry)
{
    const packed_run items = unpack_run(unpack_find(entry, "values"));
    return (mac_values){items.count, items.at};
}

static void copy_kind(packed entry, char kind[MAC_KIND_BYTES])
{
    const packed_run text = unpack_run(unpack_find(entry, "kind"));
    if (text.count > 0) memcpy(kind, text.at, text.count);
    kind[text.count] = '\0';
}

static void read_heard(packed entry, mac_heard *heard)
{
    packed outcome = unpack_find(entry, "outcome");
    const packed_run data = unpack_run(unpack_find(entry, "data"));
    heard->mini_slot = (unsigned)count_at(entry, "mini_slot");
    heard->outcome = unpack_is(outcome, "frame")       ? MAC_FRAME
                     : unpack_is(outcome, "sent")      ? MAC_SENT
                     : unpack_is(outcome, "collision") ? MAC_COLLISION
                                                       : MAC_IDLE;
    heard->power_dbm = real_at(entry, "power_dbm", (double)NAN);
    heard->sender = (uint32_t)count_at(entry, "sender");
    heard->end = unpack_is(unpack_find(entry, "end"), "receiver") ? MAC_RECEIVER : MAC_TRANSMITTER;
    copy_kind(entry, heard->kind);
    heard->values = values_of(entry);
    heard->data = data.at ? data.at : (const uint8_t *)"";
    heard->data_size = data.count;
}

bool radio_next_heard(mac_radio *radio, mac_heard *heard)
{
    meter_pause();
    packed entry = unpack_next(&radio->unread_heard);
    if (entry) read_heard(entry, heard);
    meter_resume();
    return entry != NULL;
}

mac_heard radio_heard(const mac_radio *radio, unsigned mini_slot)
{
    meter_pause();
    packed_run entries = radio->heard;
    packed entry;
    do entry = unpack_next(&entries);
    while (entry && count_at(entry, "mini_slot") != mini_slot);
    mac_heard heard;
    read_heard(entry, &heard);
    heard.mini_slot = mini_slot;
    meter_resume();
    return heard;
}

bool radio_next_reply(mac_radio *radio, mac_reply *reply)
{
    meter_pause();
    packed entry = unpack_next(&radio->unread_replies);
    if (entry) *reply = (mac_reply){(uint32_t)count_at(entry, "link"), values_of(entry)};
    meter_resume();
    return entry != NULL;
}

void hearing_question(packed entry, mac_question *question)
{
    question->asker = (uint32_t)count_at(entry, "asker");
    copy_kind(entry, question->kind);
    question->values = values_of(entry);
}
