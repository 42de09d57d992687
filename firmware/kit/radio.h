/* The inside of a radio, which the kit's own files share. A MAC sees only mac.h. */
#ifndef RADIO_H
#define RADIO_H

#include "mac.h"
#include "pack.h"
#include "unpack.h"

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

#endif
