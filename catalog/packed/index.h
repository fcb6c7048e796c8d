/* Keeping a chain's index in step with its undos. runs.h has its shape. */
#ifndef CATALOG_PACKED_INDEX_H
#define CATALOG_PACKED_INDEX_H

#include "catalog/packed/runs.h"

enum { RUN_WEIGHT = 128 }; /* at which the newest undos get a run */

/* What an entry adds to the weight of an undo: about how long it takes to search. */
static inline uint64_t index_weight(size_t key_size, size_t data_size)
{
    return 1 + (key_size + data_size) / 128;
}

/* After the chain's newest undo was written, with `count` entries. `*unindexed` is the weight of
 * the undos that are in no run, or more; once that is enough they get one. May flush. */
int index_add(struct catalog *catalog, struct undo_id undo, uint64_t count, uint64_t weight,
              uint64_t *unindexed);

/* After one undo was deleted. */
int index_remove(struct catalog *catalog, struct undo_id undo);

/* After all undos past commit `last` were. */
int index_truncate(struct catalog *catalog, uint64_t chain, uint64_t last);

#endif
