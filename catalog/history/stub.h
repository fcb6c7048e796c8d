/* Pruning a commit. It loses its snapshot and message, and stays in the graph as a stub.
 *
 * A stub whose only child is a stub can be no merge base, so it is folded into that child, which
 * takes over its parents. Pruned history thus shrinks to almost nothing, and every commit that is
 * left keeps its ancestors. With stubs in brackets, pruning 2 to 5 gives:
 *
 *   1 - 2 - 3 - 4 - 5 - 6       becomes       1 - [2] - [5] - 6
 *
 * [2] stays because its first parent is whole, as a root would: folded.h relies on that. Depths do
 * not change, so the gap from [2] to [5] shows that commits are missing. */
#ifndef CATALOG_HISTORY_STUB_H
#define CATALOG_HISTORY_STUB_H

#include "catalog/history/commit.h"

/* Makes it a stub, unless it is one, and folds in what it can of its parents. May flush. */
int stub_prune(struct catalog *catalog, struct commit *commit);

/* The same for up to `count` of a set, from after `*last`, which it moves on. It passes over those
 * that a head or tag holds. */
int stub_prune_some(struct catalog *catalog, const struct bitset *ids, uint64_t count,
                    uint64_t *last);

/* Whether time went back among the first parents that were folded into it. Its `clock` is then past
 * its own time, and no earlier than any of theirs. */
static inline bool stub_hides_step_back(const struct commit *stub)
{
    return stub->clock > stub->time;
}

#endif
