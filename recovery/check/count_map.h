/* A compact map from numbers, such as pages or commit ids, to counts that start at 0. Each binary
 * digit of the counts has a bitset of its own, so a small count costs a few bits, and 0 nothing. */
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

/* After a failure the key's count is undefined. */
int count_map_set(struct count_map *map, uint64_t key, uint64_t number);

#endif
