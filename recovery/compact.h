/* Compaction: the highest pages of the trees move into the lowest holes, a batch to a checkpoint. A
 * moved page and its rewritten ancestors keep their births, so versions share just what they did.
 */
#ifndef RECOVERY_COMPACT_H
#define RECOVERY_COMPACT_H

#include "recovery/store.h"

/* With the turn: releases the log, and moves one batch of at most `most` pages. `*moved` is 0 if
 * none can move. */
int compact_batch(struct store *store, uint64_t most, uint64_t *moved);

#endif
