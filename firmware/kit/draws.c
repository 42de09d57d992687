#include "draws.h"

enum { STREAM_POLICY, STREAM_SHARED };

static uint64_t step(uint64_t state, uint64_t position)
{
    uint64_t z = state + UINT64_C(0x9E3779B97F4A7C15) * (position + 1);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

static double uniform(uint64_t key, uint64_t slot, uint64_t index)
{
    return (double)(step(step(key, slot), index) >> 11) * 0x1p-53;
}

void draws_seed(mac_radio *radio, uint64_t seed)
{
    radio->own_key = step(step(seed, STREAM_POLICY), radio->link);
    radio->shared_key = step(step(seed, STREAM_SHARED), 0);
}

double radio_random(mac_radio *radio)
{
    return uniform(radio->own_key, radio->slot, radio->draws++);
}

double radio_shared_random(const mac_radio *radio, uint64_t index)
{
    return uniform(radio->shared_key, radio->slot, index);
}
