/* Output number `position` of SplitMix64. docs/protocol.md has test vectors. */
#ifndef SPLITMIX_H
#define SPLITMIX_H

#include <stdint.h>

static inline uint64_t step(uint64_t state, uint64_t position)
{
    uint64_t z = state + UINT64_C(0x9E3779B97F4A7C15) * (position + 1);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

#endif
