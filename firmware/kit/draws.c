#include "draws.h"

#include "splitmix.h"

enum { STREAM_POLICY, STREAM_SHARED };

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
