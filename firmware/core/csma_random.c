#include "csma_random.h"

static uint64_t step(uint64_t state, uint64_t position)
{
    uint64_t z = state + UINT64_C(0x9E3779B97F4A7C15) * (position + 1);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

uint64_t csma_random_key(uint64_t seed, uint64_t stream, uint64_t link)
{
    return step(step(seed, stream), link);
}

double csma_random_uniform(uint64_t key, uint64_t slot, uint64_t index)
{
    return (double)(step(step(key, slot), index) >> 11) * 0x1p-53;
}
