/* A chain's index, which finds the undos that have a key, is a row of runs. Each run covers the
 * undos after those of the run before it, and is a sorted list of full keys, each followed by the
 * id of a commit. The newest few undos are in no run, and are searched one by one.
 *
 *   undos   2 3 4 ............ 900 | 901 .... 1028 | 1029 ... 1060
 *   runs    run 7                  | run 8         | none yet
 *
 * A run is never changed, so it may still name undos that were deleted. Those lie outside every
 * range that is searched. */
#ifndef CATALOG_PACKED_RUNS_H
#define CATALOG_PACKED_RUNS_H

#include "catalog/packed/undo.h"

struct index_run {
    uint64_t
        number;    /* of its list; or 0 if it covers one long undo, which serves as its own index */
    uint64_t last; /* the newest commit that it covers */
    uint64_t count; /* of its entries */

    /* While it and its neighbours are being merged: the list that will replace them, and how many
     * entries that has so far. Searches do not use it. */
    uint64_t successor;
    uint64_t merged;
};

struct runs {
    const bough_allocator *allocator;
    uint64_t chain;
    uint64_t last_number;
    struct index_run *items;
    size_t count;
    size_t capacity;
};

/* `runs` must be freed whatever this returns. */
int runs_load(struct catalog *catalog, uint64_t chain, struct runs *runs);
int runs_save(struct catalog *catalog, const struct runs *runs);
void runs_free(struct runs *runs);

/* The fields of one run, unchecked. */
struct index_run run_decode(struct input *input);

int runs_append(struct runs *runs, struct index_run run);
void runs_remove(struct runs *runs, size_t index, size_t count);

/* The commit after which a run begins; for `index` equal to the count, after which none is. */
static inline uint64_t runs_start(const struct runs *runs, size_t index)
{
    return index > 0 ? runs->items[index - 1].last : 0;
}

static inline struct row run_row(uint64_t chain, uint64_t number)
{
    return row_of_pair(TABLE_RUNS, chain, number);
}

/* Puts an id after the `size` bytes of a full key, to make the key of a run's entry. */
bough_slice run_key_make(uint8_t *key, size_t size, uint64_t commit);

/* And takes that apart. BOUGH_CORRUPT. */
int run_key_split(bough_slice key, bough_slice *full_key, uint64_t *commit);

#endif
