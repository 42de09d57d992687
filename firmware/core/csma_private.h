/* Shared by the core's own files. */
#ifndef CSMA_PRIVATE_H
#define CSMA_PRIVATE_H

#include "csma.h"
#include "csma_random.h"

/* The link's place in the neighbour table, or neighbour_count if it has none. */
static inline size_t csma_find(const csma *mac, uint32_t link)
{
    size_t index = 0;
    while (index < mac->neighbour_count && mac->neighbours[index] != link) index++;
    return index;
}

static inline double csma_draw(csma *mac)
{
    return csma_random_uniform(mac->own_key, mac->slot, mac->draws++);
}

void csma_begin_contention(csma *mac);
void csma_begin_update(csma *mac);

#endif
