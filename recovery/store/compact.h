/* Compaction: the highest pages of the trees move into the lowest holes, a batch to a checkpoint. A
 * moved page and its rewritten ancestors keep their births, so versions share just what they did.
 */
#ifndef RECOVERY_STORE_COMPACT_H
#define RECOVERY_STORE_COMPACT_H

#include "recovery/store/store.h"

/* With the turn: releases the log, and moves one batch of at most `most` pages. `*moved` is 0 if
 * none can move. */
int compact_batch(struct store *store, uint64_t most, uint64_t *moved);

/* Whether a page needs a change, which is then made in `copy` unless that is NULL. */
struct page_patch {
    bool (*apply)(const void *context, const uint8_t *page, uint8_t *copy);
    const void *context;
};

/* Moves, in the same way, just the pages that need a change; childless ones are not asked. The edit
 * must have no memory pages. */
int compact_patch_pages(struct catalog *catalog, const struct page_patch *patch);

#endif
