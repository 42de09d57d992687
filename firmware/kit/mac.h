/* All that a MAC in C can know and do. docs/c-mac.md is the reference.
 *
 * A MAC is one file: a `struct mac_state`, some callbacks, and MAC_DEFINE. A callback only plans,
 * and returns at once. To wait for the air, it names the step that goes on from there.
 * Nothing here uses the heap or an OS. A call that is misused fails the run, and says why.
 */
#ifndef MAC_H
#define MAC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "mac_definition.h"
#include "mac_limits.h"

/* Yours to define. Each link has its own, which is all zeros when the link starts or restarts. */
typedef struct mac_state mac_state;
typedef struct mac_radio mac_radio;
typedef void mac_step(mac_state *self, mac_radio *radio);

typedef enum { MAC_IDLE, MAC_FRAME, MAC_COLLISION, MAC_SENT } mac_outcome;
typedef enum { MAC_ON_FRAME, MAC_ON_COLLISION, MAC_ON_BUSY } mac_event;
typedef enum { MAC_TRANSMITTER, MAC_RECEIVER } mac_end;

/* ---- What comes in. It lasts until the callback returns. ---- */

typedef struct {
    size_t count;
    const uint8_t *packed;
} mac_values;

/* One of the numbers, or NAN from `count` on. */
double mac_value(mac_values values, size_t index);

typedef struct {
    unsigned mini_slot;
    mac_outcome outcome;
    double power_dbm; /* NAN where power is not measured */
    /* The rest is for MAC_FRAME. */
    uint32_t sender;
    mac_end end;
    char kind[MAC_KIND_BYTES];
    mac_values values;
    const uint8_t *data;
    size_t data_size;
} mac_heard;

typedef struct {
    uint32_t asker;
    char kind[MAC_KIND_BYTES];
    mac_values values;
} mac_question;

typedef struct {
    uint32_t link;
    mac_values values;
} mac_reply;

/* ---- The MAC ---- */

typedef struct {
    mac_step *control_slot;       /* as each slot begins; the only one that is required */
    mac_step *setup;              /* once, before the link's first slot */
    mac_step *neighbours_changed; /* before a slot in which it or a neighbour has other ones */
    void (*answer)(mac_state *self, mac_radio *radio, const mac_question *question);
    unsigned mini_slots;
    unsigned update_spacing; /* a promise: no two links within this many hops decide in one slot */
    bool measures_power;     /* on the paper's air too; on any other, powers always come */
    bool tracks_age;         /* for radio_age and radio_drop */

    const char *name; /* MAC_DEFINE fills in the rest */
    mac_state *state;
    size_t state_size;
    const char *fingerprint;
} mac_definition;

/* End the file with one, as in: MAC_DEFINE(.control_slot = control_slot, .mini_slots = 8); */

/* Call this in `setup`, in place of a fixed `.mini_slots`. */
void radio_use_mini_slots(mac_radio *radio, int64_t count);

/* These read the keys of [mac] and of mac.params. true and false are 1 and 0. */
double radio_setting(mac_radio *radio, const char *name, double fallback);
int64_t radio_whole_setting(mac_radio *radio, const char *name, int64_t fallback);
bool radio_setting_is(const mac_radio *radio, const char *name, const char *text);
mac_values radio_list_setting(mac_radio *radio, const char *name); /* of numbers; empty if absent */

/* ---- The link itself ---- */

uint32_t radio_link(const mac_radio *radio);
const char *radio_name(const mac_radio *radio);
uint64_t radio_slot(const mac_radio *radio);
unsigned radio_mini_slot(const mac_radio *radio); /* the one that is about to begin */
uint64_t radio_queue(const mac_radio *radio);
/* The slots since the first packet arrived. -1 without one, or after 16 drops in a slot. */
int64_t radio_age(mac_radio *radio);
bool radio_active(const mac_radio *radio); /* it holds until the next radio_decide */
bool radio_acked(const mac_radio *radio);  /* in the last slot that the link was awake for */
double radio_sir_threshold(const mac_radio *radio);
double radio_tx_power_dbm(const mac_radio *radio);
/* These three are NAN where the run has none. */
double radio_ack_power_dbm(const mac_radio *radio);
double radio_noise_dbm(const mac_radio *radio);
double radio_busy_dbm(const mac_radio *radio);

/* Draws in [0, 1): this link's next one, and one that every link gets alike in this slot. */
double radio_random(mac_radio *radio);
double radio_shared_random(const mac_radio *radio, uint64_t index);

/* ---- Knowledge, which channel.knowledge = "none" withholds ---- */

typedef struct {
    double link_distance, path_loss_exponent, sir_threshold, close_in_radius;
    double steepness, clear_success;
} mac_channel;

typedef struct {
    size_t count;
    const uint32_t *links; /* ascending */
} mac_links;

uint32_t radio_links(mac_radio *radio);
const mac_channel *radio_channel(mac_radio *radio);
mac_links radio_neighbours(mac_radio *radio);
mac_links radio_active_neighbours(mac_radio *radio); /* those that sent in the last data slot */
double radio_distance(mac_radio *radio, uint32_t neighbour);
/* f(r): the chance that this link's data gets through if only `neighbour` sends too. */
double radio_success_factor(mac_radio *radio, uint32_t neighbour);

/* These work only in `setup` and `neighbours_changed`, because a small board has no room to keep
 * the lists. The first copies up to `room` links, and returns how many there are. The second
 * counts this link too. */
size_t radio_neighbours_of(mac_radio *radio, uint32_t neighbour, uint32_t *links, size_t room);
size_t radio_links_within_two_hops(mac_radio *radio);

/* ---- Acting, in `control_slot` and its steps ---- */

/* Send in the data slot from now on, or stay silent. */
void radio_decide(mac_radio *radio, bool active);

/* Discard the first packet. */
void radio_drop(mac_radio *radio);

typedef struct {
    const char *kind;
    unsigned at;  /* the mini-slot */
    bool if_idle; /* only if nothing is heard till then */
    mac_end end;
    const double *values;
    size_t value_count;
    const void *data;
    size_t data_size;
} mac_frame;

/* As in: radio_send(radio, .kind = "RTS", .at = 3, .if_idle = true); */
#define radio_send(radio, ...) radio_send_frame(radio, &(const mac_frame){__VA_ARGS__})
void radio_send_frame(mac_radio *radio, const mac_frame *frame);

/* Switch off after this slot. The link wakes silent, and a fault can wake it early. */
void radio_sleep(mac_radio *radio); /* until a packet comes */
void radio_sleep_while_empty(mac_radio *radio); /* not at all, if a packet is left by then */
void radio_sleep_until(mac_radio *radio, uint64_t slot, bool or_arrival);

/* ---- Waiting. A step does at most one of these, after its frames. ---- */

/* Call `then` as mini-slot `until` begins. */
void radio_listen(mac_radio *radio, unsigned until, mac_step *then);
/* Call `then` just after the first such event in [start, until), and not at all if none comes. */
void radio_wait_for(mac_radio *radio, mac_event event, unsigned start, unsigned until,
                    mac_step *then);
/* Put a question to neighbours, and call `then` with their replies. */
void radio_ask(mac_radio *radio, mac_links links, const char *kind, const double *values,
               size_t value_count, mac_step *then);

/* Call these in `then`. The first two go through what came, in order, without idle mini-slots. */
bool radio_next_heard(mac_radio *radio, mac_heard *heard);
bool radio_next_reply(mac_radio *radio, mac_reply *reply);
mac_heard radio_heard(const mac_radio *radio, unsigned mini_slot);

/* ---- Replies, notes and failures ---- */

/* Call this in `answer`. Without it, the link stays silent. */
void radio_reply(mac_radio *radio, const double *values, size_t value_count);

/* Record a figure for the live page, and for `record_notes`. It changes nothing. */
void radio_note(mac_radio *radio, const char *name, double value);

/* End the run with this reason, once the callback has returned. */
void radio_fail(mac_radio *radio, const char *reason);

#endif
