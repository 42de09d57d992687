/* The testbed's counter-based generator. docs/protocol.md has the definition and test vectors. */
#ifndef CSMA_RANDOM_H
#define CSMA_RANDOM_H

#include <stdint.h>

enum { CSMA_STREAM_POLICY = 0, CSMA_STREAM_SHARED = 1 };

uint64_t csma_random_key(uint64_t seed, uint64_t stream, uint64_t link);

/* In [0, 1). */
double csma_random_uniform(uint64_t key, uint64_t slot, uint64_t index);

#endif
