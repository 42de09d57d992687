/* The inside of a radio, which the kit's own files share. A MAC sees only mac.h. */
#ifndef RADIO_H
#define RADIO_H

#include "mac.h"
#include "pack.h"

typedef enum { RADIO_IN_SETUP, RADIO_IN_NEWS, RADIO_IN_STEP, RADIO_IN_ANSWER } radio_phase;
typedef enum { RADIO_RESTS, RADIO_GOES_ON, RADIO_LISTENS, RADIO_ASKS } radio_wait;

struct mac_radio {
    /* From the welcome, and from news of the site */
    uint64_t own_key, shared_key, buffer;
    uint32_t link, links;
    mac_channel channel;
    double tx_power_dbm, noise_dbm, busy_dbm;
    double distances[MAC_MAX_NEIGHBOURS], factors[MAC_MAX_NEIGHBOURS];
    uint32_t neighbours[MAC_MAX_NEIGHBOURS], active_neighbours[MAC_MAX_NEIGHBOURS];
    size_t neighbour_count, active_count, name_at;
    unsigned mini_slots;
    bool untold, tracks_age;

    /* This slot */
    bool acked, active, updated, explains, sleeps, wakes_on_arrival, sleeps_while_empty;
    uint64_t slot, queue, padding, draws;
    uint64_t sleeps_until; /* 0 for no slot */
    double ack_power_dbm;
    uint32_t ages[MAC_MAX_AGES];
    size_t age_count, dropped;
    unsigned mini_slot;
    radio_wait wait;
    mac_step *then;
    size_t note_count;
    struct {
        char name[MAC_NOTE_BYTES];
        double value;
    } notes[MAC_MAX_NOTES];

    /* This request. What is `packed` points into it. */
    radio_phase phase;
    packed lists; /* the neighbours, with theirs */
    packed_run heard, unread_heard, unread_replies;
    uint64_t seq;
    packer *out;
    size_t sends_at; /* 0 until the plan has a frame */
    bool replied, failed;

    uint8_t settings[MAC_SETTINGS_BYTES]; /* `mac`, and then the link's id */
};

/* Makes the response a `failure`, unless it is one, and returns false. kit_helpers.h has the format. */
bool fail_run(mac_radio *radio, const char *format, ...);

static inline bool is_told(mac_radio *radio, const char *call)
{
    return !radio->untold ||
           fail_run(radio, "the MAC needs %s, which channel.knowledge = 'none' withholds", call);
}

/* briefing.c takes a `welcome` and the start of a `slot` into the radio. Either can fail the run. */
void briefing_welcome(mac_radio *radio, packed welcome);
void briefing_slot(mac_radio *radio, packed slot);
void briefing_forget_slot(mac_radio *radio); /* the part of a slot's start that needs no message */

void draws_seed(mac_radio *radio, uint64_t seed);
void hearing_question(packed entry, mac_question *question);

/* ---- A checked plan goes through these: into a message, or into the kernel's air. ---- */

void plan_frame(mac_radio *radio, const mac_frame *frame);
/* With NULL for `only_on`, the link is woken at `until`. */
void plan_listen(mac_radio *radio, unsigned start, unsigned until, const mac_event *only_on);
/* It goes to the neighbours in `asked`: ascending and once each, whatever the MAC gave. */
void plan_ask(mac_radio *radio, mac_links asked, const char *kind, const double *values,
              size_t value_count);
void plan_reply(mac_radio *radio, const double *values, size_t value_count);

/* Adds what a plan says of the link, once the MAC has had its turn. */
void plan_finish(mac_radio *radio);

static inline bool plan_includes(mac_links links, uint32_t link)
{
    for (size_t i = 0; i < links.count; i++) {
        if (links.links[i] == link) return true;
    }
    return false;
}

#endif
