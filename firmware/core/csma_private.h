/* Shared by the core's own files. */
#ifndef CSMA_PRIVATE_H
#define CSMA_PRIVATE_H

#include "csma.h"

/* The link's place in the neighbour table, or neighbour_count if it has none. */
size_t csma_find(const csma *mac, uint32_t link);

double csma_draw(csma *mac);
void csma_begin_contention(csma *mac);
void csma_begin_update(csma *mac);

#endif
