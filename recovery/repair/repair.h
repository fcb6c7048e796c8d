/* Mends the faults that can be mended in place without losing data: a bad superblock, wrong counts,
 * leaked pages and a wrong free list. Each step is an ordinary checkpoint, so a power cut does no
 * harm. The store is checked again after each, until it is sound. */
#ifndef RECOVERY_REPAIR_REPAIR_H
#define RECOVERY_REPAIR_REPAIR_H

#include "recovery/store/store.h"

struct freed {
    uint64_t pages;
    uint64_t commits;
};

/* Implements bough_gc, which mends counts but not a damaged free list. It takes the writer's
 * turn. */
int repair_collect(struct store *store, const bough_check_options *callbacks, struct freed *freed);

/* Implements BOUGH_REPAIR, for a store that has read nothing yet. The store must be opened as a
 * PAGER_SHARER even if `shared` is false: a sharer replays the log in memory, whereas an owner
 * might write to pages that a wrong free list calls free. */
int repair_store(struct store *store, bool shared);

#endif
