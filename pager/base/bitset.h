/* A set of numbers, such as page numbers. It takes little more than a bit for each where they lie
 * close together, and no memory where there are none.
 *
 * Removing a number frees no memory, so adding it back cannot fail. Undoing an edit relies on
 * that. */
#ifndef PAGER_BASE_BITSET_H
#define PAGER_BASE_BITSET_H

#include "bough.h"

struct bitset {
    const bough_allocator *allocator;
    struct bitset_chunk *chunks; /* ascending */
    size_t chunk_count;
    size_t chunk_capacity;
    uint64_t count;
};

struct extent {
    uint64_t first;
    uint64_t count;
};

static inline uint64_t extent_end(struct extent extent)
{
    return extent.first + extent.count;
}

bool bitset_has(const struct bitset *set, uint64_t number);
int bitset_add(struct bitset *set, uint64_t number);
void bitset_remove(struct bitset *set, uint64_t number);

/* If adding fails, the set is unchanged. */
int bitset_add_extent(struct bitset *set, struct extent extent);
void bitset_remove_extent(struct bitset *set, struct extent extent);
int bitset_add_all(struct bitset *set, const struct bitset *other);
void bitset_remove_all(struct bitset *set, const struct bitset *other);

/* The least member that is `from` or more. */
bool bitset_next(const struct bitset *set, uint64_t from, uint64_t *number);

/* The least non-member that is `from` or more, or `limit` if that is less. */
uint64_t bitset_next_absent(const struct bitset *set, uint64_t from, uint64_t limit);

/* Moves `extent`, at first all zeros, on to the next run of members. */
bool bitset_next_extent(const struct bitset *set, struct extent *extent);

/* The first run of non-members in [from, end); empty if there is none. */
struct extent bitset_next_gap(const struct bitset *set, uint64_t from, uint64_t end);

/* Where the run of members that ends just before `end` begins; `end` if there is none. */
uint64_t bitset_run_start(const struct bitset *set, uint64_t end);

uint64_t bitset_count_extents(const struct bitset *set);

/* Leaves an empty set. */
void bitset_free(struct bitset *set);

#endif
