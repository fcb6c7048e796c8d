/* Whether two commits may have more in common than the graph shows.
 *
 * Folding stubs loses nothing within one store. Across stores it can. Here store A sent 1 to 3 to
 * store B, and then pruned and folded 3 away. B added x, and sent 3 and x back:
 *
 *   what happened        1 - 2 - 3 - 4 - 5        what A has now   1 - [2] - [4] - 5
 *                                 \                                      \
 *                                  x                                      3 - x
 *
 * Nothing says that 3 is among the commits that the stub [4] stands for, so 5 and x seem to have
 * parted at 2. A merge over that base would take the changes of 3 for new ones.
 *
 * A run is a series of first parents that one side has and the other lacks. The oldest commit that
 * is in the graph twice, as 3 is, has a shared first parent. So it starts a run on both sides, and
 * it has one depth in every store. It is thus enough to know where a folded run can start:
 *
 * 1. on the stub's first parent, if their depths are more than one apart, as with [4] and [2];
 * 2. elsewhere at no lesser depth than the stub's `side_depth`;
 * 3. never at a root, nor on a commit that was whole in the store that folded the run. */
#ifndef CATALOG_HISTORY_FOLDED_H
#define CATALOG_HISTORY_FOLDED_H

#include "catalog/history/commit.h"

/* BOUGH_PRUNED if `other` and `ids` may share a folded commit that is no ancestor of their merge
 * bases. Never so in a store that has received nothing. */
int folded_check(struct catalog *catalog, const uint64_t *ids, size_t count, uint64_t other);

/* For a commit that is not found among the first parents of `head`: BOUGH_PRUNED if it may be one
 * of those that were folded away. */
int folded_check_first_parent(struct catalog *catalog, uint64_t id, uint64_t head);

/* For a merge over a base that the caller named, as 3 would be above. An ancestor of that base that
 * only one head leads to must be folded into a stub of the other. It is marked as `doubled`, so
 * that a later merge that starts on it is checked too. May flush. */
int folded_note_base(struct catalog *catalog, const uint64_t heads[2], uint64_t base);

#endif
