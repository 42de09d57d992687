/* The entries that the kernel calls. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "hosted.h"
#include "link.h"

#define EXPORTED __attribute__((visibility("default")))

/* Each guard takes two of the mappings that a process may have. */
enum { MOST_GUARDED_LINKS = 1000 };

extern const mac_definition the_mac;

#ifdef __GLIBC__
/* Without this, a MAC's `exit` would run the destructors of every library that Python has loaded. */
static void leave(int code, void *unused)
{
    fflush(NULL);
    _exit(code);
}
#endif

static const kernel_air *the_air;

/* Links may each have a copy of this library, and the first copy speaks for all. */
static const mac_definition *running_mac(const void **origin)
{
    const kernel_link *link = (const kernel_link *)the_air->radios[the_air->turn].state;
    if (!link) return NULL;
    *origin = link->original;
    return &link->mac;
}

static void adopt_process(const kernel_air *air)
{
    the_air = air;
    report_stalls();
    report_crashes();
    static char line[BUFSIZ]; /* Python may have set the stream up otherwise */
    setvbuf(stdout, line, _IOLBF, sizeof line);
#ifdef __GLIBC__
    on_exit(leave, NULL);
#endif
}

static void begin_slot(kernel_link *link)
{
    const kernel_radio *shared = link->shared;
    const kernel_air *air = link->air;
    mac_radio *radio = &link->responder.radio;
    briefing_forget_slot(radio);
    radio->slot = (uint64_t)air->slot;
    radio->queue = (uint64_t)shared->queue;
    radio->acked = shared->acked;
    radio->ack_power_dbm = shared->ack_power_dbm;
    radio->explains = air->records_notes;
    radio->then = link->mac.control_slot;
    const int32_t *arrival = air->arrival_slots + shared->first_packet;
    while (radio->tracks_age && radio->age_count < MAC_MAX_AGES && radio->age_count < radio->queue) {
        radio->ages[radio->age_count++] = (uint32_t)(air->slot - *arrival++);
    }
    size_t active = 0;
    for (size_t i = 0; shared->discovers && i < radio->neighbour_count; i++) {
        radio->active_neighbours[active] = radio->neighbours[i];
        active += air->sending[radio->neighbours[i]];
    }
    radio->active_count = active;
}

static void forget_news(kernel_link *link)
{
    link->heard = link->unread_heard = KERNEL_NONE;
    link->unread_reply = link->replies_end = 0;
}

static void take_steps(kernel_link *link, bool is_first)
{
    const kernel_radio *shared = link->shared;
    mac_radio *radio = &link->responder.radio;
    if (is_first) {
        begin_slot(link);
    } else if (radio->wait == RADIO_ASKS) {
        link->unread_reply = shared->first_asked;
        link->replies_end = shared->first_asked + shared->asked_count;
    } else {
        radio->mini_slot = (unsigned)shared->mini_slot;
        link->heard = link->unread_heard = shared->first_heard;
    }
    radio->phase = RADIO_IN_STEP;
    do {
        radio->wait = RADIO_RESTS;
        radio->then(link->mac.state, radio);
        forget_news(link);
    } while (radio->wait == RADIO_GOES_ON && !radio->failed);
    plan_finish(radio);
}

static void answer(kernel_link *link)
{
    mac_radio *radio = &link->responder.radio;
    const kernel_air *air = link->air;
    const int32_t asker = air->questions[link->shared->question].asker;
    const kernel_planned_frame *ask = &air->frames[air->radios[asker].ask];
    mac_question question;
    question.asker = (uint32_t)asker;
    question.values = values_at(air, ask->payload, ask->value_count);
    memcpy(question.kind, name_at(air, ask->kind), sizeof question.kind);
    radio->phase = RADIO_IN_ANSWER;
    radio->replied = false;
    if (link->mac.answer) link->mac.answer(link->mac.state, radio, &question);
}

static int64_t turn(kernel_radio *shared, int64_t step)
{
    kernel_link *link = (kernel_link *)shared->state;
    kernel_air *air = link->air;
    if (!air->error) {
        if (step == KERNEL_ANSWER) {
            answer(link);
        } else {
            take_steps(link, step == KERNEL_START);
        }
        if (link->responder.radio.failed) air->error = KERNEL_MAC_FAILED;
        if (air->error) air->failed_link = shared->link;
    }
    return 0;
}

EXPORTED int kernel_welcome(kernel_radio *shared, const uint8_t *welcome, size_t size)
{
    kernel_link *link = calloc(1, sizeof *link);
    void *state = shared->link < MOST_GUARDED_LINKS ? guarded_state(the_mac.state_size)
                                                    : calloc(1, the_mac.state_size + 1);
    if (!link || !state) return false;
    if (shared->link == 0) adopt_process(shared->air);
    link->shared = shared;
    link->air = shared->air;
    link->mac = the_mac;
    link->original = &the_mac;
    link->mac.state = state;
    link->macs[0] = &link->mac;
    forget_news(link);
    shared->mac = (int64_t)turn;
    shared->state = (int64_t)link;
    node_init(&link->responder, link->macs);
    node_receive(&link->responder, welcome, size);
    link->responder.radio.lists = NULL;
    return true;
}

/* Points `start` at the link's `ready` or `failure`, and returns its size. */
EXPORTED int kernel_response(const kernel_radio *shared, const uint8_t **start)
{
    const packer *response = &((const kernel_link *)shared->state)->responder.response;
    *start = response->data;
    return (int)response->size;
}
