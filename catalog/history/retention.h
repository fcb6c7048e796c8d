/* Choosing the commits to prune. Here main keeps 2 commits, and staging keeps 4:
 *
 *   1 - 2 - 3 - 4 - 5 - 6 - 7 - 8     main and staging, which both received 4 to 8
 *       |       \
 *      tag       9                    side, forked at 4
 *
 * For main, 6 is the newest first parent outside its limits, so 6 and all its ancestors have
 * expired. Only 1 and 3 are pruned, because an expired commit stays if
 *
 * - a head or tag holds it (2);
 * - it is a merge base of live branches, or of such bases (4);
 * - the limits of another branch keep it (5 and 6), as side's do not keep what it inherited;
 * - it is not this branch's to prune: neither made on it nor a first parent since its fork.
 *
 * Every worktree must have been stored. Each call that prunes may flush. */
#ifndef CATALOG_HISTORY_RETENTION_H
#define CATALOG_HISTORY_RETENTION_H

#include "catalog/history/replay_rules.h"

/* Adds the commits that the limits let go to a set, and changes nothing. Some may be stubs that
 * have more to fold in by now; `*whole` counts the others. Where jumps of the clock are trusted it
 * takes only the oldest quarter, since they may still be wrong. */
int retention_choose(struct worktree *worktree, struct retention retention, struct bitset *victims,
                     uint64_t *whole);

/* Prunes those. `*pruned` is set even if that fails. */
int retention_apply(struct worktree *worktree, struct retention retention, uint64_t *pruned);

/* Applies the branch's own limits, as of its head's clock. */
int retention_follow_head(struct worktree *worktree);

/* The same after one commit, at a cost that does not grow with the branch's history. */
int retention_follow_commit(struct worktree *worktree, enum rules rules);

#endif
