/* A number for each of many keys, such as pages or commits; at first 0. Each binary digit has a
 * bitset of its own, so small numbers cost a few bits a key, and zeros nothing. */
#ifndef RECOVERY_CHECK_COUNT_MAP_H
#define RECOVERY_CHECK_COUNT_MAP_H

#include "pager/base/bitset.h"

enum { COUNT_MAP_DIGITS = 64 };

struct count_map {
    unsigned digit_count; /* that have been needed */
    struct bitset digits[COUNT_MAP_DIGITS];
};

void count_map_init(struct count_map *map, const bough_allocator *allocator);
void count_map_free(struct count_map *map);

uint64_t count_map_get(const struct count_map *map, uint64_t key);

/* After a failure the key's number means nothing. */
int count_map_set(struct count_map *map, uint64_t key, uint64_t number);

#endif
