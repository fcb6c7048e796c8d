/* A seed stands in for random bytes where a store must come out the same on every build.
 *
 * Nothing here has a state. What is drawn follows from the seed alone, so the caller first mixes in
 * all that sets this draw apart from others. A seed of 0 is no seed, and mixing leaves it 0. */
#ifndef PAGER_SEED_H
#define PAGER_SEED_H

#include "pager/base/page.h"

/* One to one, and every bit of the result depends on every bit of the number. Format 2 stores what
 * follows from it, so it cannot change. */
uint64_t scramble(uint64_t number);

uint64_t seed_mix(uint64_t seed, uint64_t number);
uint64_t seed_mix_bytes(uint64_t seed, const uint8_t *bytes, size_t size);

/* A reference holds its page's checksum, and so stands for all the data below that page. */
uint64_t seed_mix_ref(uint64_t seed, struct ref ref);

/* Fills `buffer` from the seed, or with random bytes if there is none. `size` is a multiple of 8.
 */
int seed_draw(uint64_t seed, const bough_clock *clock, uint8_t *buffer, size_t size);

#endif
