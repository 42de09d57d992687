/* The neighbour table, the queue, and the start of a slot. */
#include <math.h>

#include "csma_private.h"
#include "csma_random.h"

#define HOPELESS 1e20

static bool contains(const uint32_t *links, size_t count, uint32_t link)
{
    for (size_t i = 0; i < count; i++) {
        if (links[i] == link) return true;
    }
    return false;
}

/* A link is counted where it first appears, which takes time in place of memory. */
static size_t count_within_two_hops(const csma *mac, const csma_neighbour *near)
{
    size_t count = 1 + mac->neighbour_count;
    for (size_t i = 0; i < mac->neighbour_count; i++) {
        for (size_t k = 0; k < near[i].neighbour_count; k++) {
            uint32_t link = near[i].neighbours[k];
            bool seen = link == mac->config.link || csma_find(mac, link) < mac->neighbour_count;
            for (size_t earlier = 0; earlier < i && !seen; earlier++) {
                seen = contains(near[earlier].neighbours, near[earlier].neighbour_count, link);
            }
            if (!seen) count++;
        }
    }
    return count;
}

csma_status csma_init(csma *mac, const csma_config *config, const csma_radio *radio,
                      const csma_neighbour *neighbours, size_t neighbour_count)
{
    if (neighbour_count > CSMA_MAX_NEIGHBOURS) return CSMA_TOO_MANY_NEIGHBOURS;
    if (config->window < 2 || config->window > CSMA_MAX_WINDOW || config->link >= config->links ||
        !(config->access >= 0 && config->access <= 1)) {
        return CSMA_BAD_CONFIG;
    }
    *mac = (csma){.neighbour_count = neighbour_count};
    mac->config = *config;
    mac->radio = *radio;
    mac->own_key = csma_random_key(config->seed, CSMA_STREAM_POLICY, config->link);
    mac->shared_key = csma_random_key(config->seed, CSMA_STREAM_SHARED, 0);
    for (size_t i = 0; i < neighbour_count; i++) {
        mac->neighbours[i] = neighbours[i].link;
        csma_set_distance(mac, i, neighbours[i].distance);
    }
    if (config->access == CSMA_TWO_HOP_ACCESS) {
        mac->config.access = 1.0 / (double)count_within_two_hops(mac, neighbours);
    }
    return CSMA_OK;
}

void csma_set_distance(csma *mac, size_t index, double distance)
{
    const csma_config *config = &mac->config;
    if (index >= mac->neighbour_count) return;
    double x = pow(config->link_distance / distance, config->path_loss_exponent);
    x *= config->sir_threshold;
    mac->factors[index] = 1 / (1 + pow(x < HOPELESS ? x : HOPELESS, config->steepness)); /* f(r) */
}

uint16_t csma_mini_slots(const csma *mac)
{
    return mac->config.parallel ? (uint16_t)(mac->config.window + 2) : 0;
}

static void update_queue(csma *mac, const csma_slot *slot)
{
    uint64_t queue = mac->queue;
    if (slot->acked && queue > 0) queue--; /* otherwise the ACK was for a dummy frame */
    queue = slot->has_backlog ? slot->backlog : queue + slot->arrivals;
    mac->queue = queue < mac->config.buffer ? (uint32_t)queue : mac->config.buffer;
}

void csma_on_slot(csma *mac, const csma_slot *slot)
{
    update_queue(mac, slot);
    mac->slot = slot->slot;
    mac->padding = slot->padding;
    mac->draws = 0;
    mac->updated = false;
    mac->phase = CSMA_DONE;
    /* Going through our own table keeps out strangers and repeats, so the list cannot overflow. */
    mac->active_count = 0;
    for (size_t i = 0; i < mac->neighbour_count; i++) {
        if (contains(slot->active, slot->active_count, mac->neighbours[i])) {
            mac->active_neighbours[mac->active_count++] = mac->neighbours[i];
        }
    }

    if (mac->config.parallel) {
        csma_begin_contention(mac);
        return;
    }
    /* Algorithm 1's pick, which every link makes alike. */
    double pick = csma_random_uniform(mac->shared_key, mac->slot, 0) * mac->config.links;
    if ((uint32_t)pick == mac->config.link) csma_begin_update(mac);
}
