/* Searching a range of a chain's undos for a key, through the chain's index where it has one. */
#ifndef CATALOG_PACKED_SEARCH_H
#define CATALOG_PACKED_SEARCH_H

#include "catalog/packed/runs.h"

/* The undos of the commits in (after, last], all of which one run covers, or none. */
struct undo_range {
    uint64_t chain;
    uint64_t after;
    uint64_t last;
    uint64_t run; /* 0 to search the undos themselves */
    bool partial; /* the run covers more */
};

struct undo_ranges {
    const bough_allocator *allocator;
    struct undo_range *items;
    size_t count;
    size_t capacity;
};

/* Adds the ranges that make up (after, last] in a chain, oldest first. */
int ranges_add(struct undo_ranges *ranges, struct catalog *catalog, uint64_t chain, uint64_t after,
               uint64_t last);
void ranges_free(struct undo_ranges *ranges);

/* All searches give BOUGH_NOT_FOUND, undescribed. */

/* The oldest undo that has the key, or going backward the newest. */
int range_find(struct list_reader *reader, struct undo_range range, const struct full_key *key,
               enum direction direction, struct undo_id *undo);

/* Leaves the reader on the key's entry in an undo that a search has named. */
int undo_find_entry(struct list_reader *reader, struct undo_id undo, const struct full_key *key);

/* A full key, and the oldest undo of a range that has it. */
struct changed_key {
    struct buffer key;
    struct undo_id undo;
};

/* The nearest key to a bound, as list_seek has it, among those that begin with `prefix`. */
int range_seek(struct list_reader *reader, struct undo_range range, bough_slice prefix,
               const struct full_key *bound, enum direction direction, struct changed_key *found);

/* Before seeking: a few undos are quicker to go through than a run that covers many more. */
int range_prepare_to_seek(struct catalog *catalog, struct undo_range *range);

#endif
