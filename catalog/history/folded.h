/* Whether two commits may have more in common than the graph shows.
 *
 * Folding stubs loses nothing within one store. Across stores it does: a commit that one has
 * forgotten may be here by another route, and nothing says that it is an ancestor of the stub that
 * stands for it. The oldest such commit has a shared first parent, so it starts a run of unshared
 * commits on both sides, and it has one depth in every store. So it is enough to know where the
 * runs that a stub hides can start:
 *
 * 1. on the stub's first parent, if their depths are more than one apart;
 * 2. on no lesser depth than its `side_depth`;
 * 3. never at a root, nor on a commit that was whole in the store that folded them. */
#ifndef CATALOG_HISTORY_FOLDED_H
#define CATALOG_HISTORY_FOLDED_H

#include "catalog/history/commit.h"

/* BOUGH_PRUNED if `other` and `ids` may share a forgotten commit that is no ancestor of their merge
 * bases. Never so in a store that has received nothing. */
int folded_check(struct catalog *catalog, const uint64_t *ids, size_t count, uint64_t other);

/* For a merge over a base that the caller named. What leads to that base, and is known to one head
 * only, is among the other's forgotten commits; so whatever grows from it may be too. May flush. */
int folded_note_base(struct catalog *catalog, const uint64_t heads[2], uint64_t base);

#endif
