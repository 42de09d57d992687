/* Spatial CSMA for one link, in C99 with no heap and no OS. It needs only log, exp and pow.
 * This is the first interface, frozen for the ports that use it. New work goes on kit/mac.h.
 *
 * The port calls csma_on_slot as each slot begins, and the other csma_on_ functions as
 * csma_radio.h describes. Once the control slot is over, it sends data if `active` is set.
 */
#ifndef CSMA_H
#define CSMA_H

#include "csma_radio.h"

#ifndef CSMA_MAX_NEIGHBOURS
#define CSMA_MAX_NEIGHBOURS 32
#endif
#define CSMA_MAX_WINDOW 1024
#define CSMA_TWO_HOP_ACCESS 0.0

typedef enum { CSMA_OK, CSMA_TOO_MANY_NEIGHBOURS, CSMA_BAD_CONFIG } csma_status;

typedef enum { CSMA_LOG, CSMA_LOGLOG, CSMA_LOG1P } csma_weight;

typedef struct {
    uint64_t seed;
    uint32_t link;
    uint32_t links;
    uint32_t buffer; /* UINT32_MAX for no limit */
    double link_distance, path_loss_exponent, sir_threshold, steepness, clear_success;
    double access; /* a probability, or CSMA_TWO_HOP_ACCESS */
    csma_weight weight;
    uint16_t window;
    bool parallel;
} csma_config;

/* Read during csma_init only, so the lists need not stay in memory. */
typedef struct {
    uint32_t link;
    double distance;
    const uint32_t *neighbours;
    size_t neighbour_count;
} csma_neighbour;

typedef struct {
    uint64_t slot;
    uint32_t arrivals;
    uint32_t backlog; /* if has_backlog, this replaces the queue */
    uint64_t padding;
    const uint32_t *active; /* the neighbours that sent in the last slot, ascending */
    size_t active_count;
    bool acked;
    bool has_backlog;
} csma_slot;

typedef enum {
    CSMA_DONE,
    CSMA_BACKING_OFF,
    CSMA_CANDIDATE,
    CSMA_WATCHING,
    CSMA_ASKING
} csma_phase;

/* A port allocates this and may read the first three members. */
typedef struct {
    uint32_t queue;
    bool active;
    bool updated;

    csma_config config;
    csma_radio radio;
    uint64_t own_key, shared_key, slot, padding;
    uint32_t draws;
    csma_phase phase;
    uint16_t watched_mini_slot;
    csma_outcome watched_outcome;
    double harm;
    size_t neighbour_count, active_count, reply_count;
    uint32_t neighbours[CSMA_MAX_NEIGHBOURS];
    double factors[CSMA_MAX_NEIGHBOURS];
    uint32_t active_neighbours[CSMA_MAX_NEIGHBOURS];
} csma;

/* Unless it returns CSMA_OK, `mac` is untouched. */
csma_status csma_init(csma *mac, const csma_config *config, const csma_radio *radio,
                      const csma_neighbour *neighbours, size_t neighbour_count);

/* `index` is the neighbour's place in the list given to csma_init. */
void csma_set_distance(csma *mac, size_t index, double distance);

uint16_t csma_mini_slots(const csma *mac);

void csma_on_slot(csma *mac, const csma_slot *slot);
void csma_on_heard(csma *mac, uint16_t mini_slot, csma_outcome outcome);
void csma_on_wake(csma *mac);
void csma_on_reply(csma *mac, double inactive_weight, double active_weight);
void csma_on_replies_end(csma *mac);

/* The reply to a neighbour: this link's weight with it silent, and with it sending. */
void csma_answer(const csma *mac, uint32_t asker, double weights[2]);

#endif
