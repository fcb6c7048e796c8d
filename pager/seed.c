#include "pager/seed.h"

#include "pager/base/assert.h"
#include "pager/system/clock.h"

uint64_t scramble(uint64_t number)
{
    static const uint64_t GOLDEN_RATIO = 0x9e3779b97f4a7c15;
    for (unsigned round = 0; round < 3; round++)
        number = (number ^ number >> 32) * GOLDEN_RATIO;
    return number ^ number >> 32;
}

uint64_t seed_mix(uint64_t seed, uint64_t number)
{
    return seed == 0 ? 0 : max64(scramble(scramble(seed) + number), 1);
}

uint64_t seed_mix_bytes(uint64_t seed, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        seed = seed_mix(seed, bytes[i]);
    return seed;
}

uint64_t seed_mix_ref(uint64_t seed, struct ref ref)
{
    return seed_mix(seed_mix(seed, ref.low), ref.high);
}

int seed_draw(uint64_t seed, const bough_clock *clock, uint8_t *buffer, size_t size)
{
    ASSERT(size % sizeof seed == 0);
    if (seed == 0)
        return clock_random(clock, buffer, size);
    for (size_t at = 0; at < size; at += sizeof seed)
        store64(buffer + at, seed_mix(seed, at));
    return BOUGH_OK;
}
