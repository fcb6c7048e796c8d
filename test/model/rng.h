/* Seeded random numbers that are the same on every processor, so that a seed replays anywhere.
 * C leaves the order of arguments and operands open: draw at most once in an expression. */
#ifndef TEST_RNG_H
#define TEST_RNG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} rng;

/* SplitMix64. */
static inline uint64_t rng_next(rng *r)
{
    uint64_t z = r->state += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

/* One of many unrelated streams from one seed. */
static inline rng rng_stream(uint64_t seed, uint64_t stream)
{
    rng r = {seed};
    r.state = rng_next(&r) ^ stream;
    r.state = rng_next(&r);
    return r;
}

/* In [0, bound); 0 if `bound` is 0. */
static inline uint32_t rng_below(rng *r, uint32_t bound)
{
    return (uint32_t)(((rng_next(r) >> 32) * bound) >> 32);
}

static inline uint32_t rng_between(rng *r, uint32_t least, uint32_t most)
{
    return least + rng_below(r, most - least + 1);
}

static inline bool rng_one_in(rng *r, uint32_t n)
{
    return rng_below(r, n) == 0;
}

static inline void rng_fill(rng *r, void *buffer, size_t size)
{
    uint8_t *bytes = buffer;
    uint64_t word = 0;
    for (size_t i = 0; i < size; i++) {
        word = i % 8 == 0 ? rng_next(r) : word >> 8;
        bytes[i] = (uint8_t)word;
    }
}

#endif
