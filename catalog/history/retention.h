/* Choosing the commits to prune. A commit has expired if it is, or leads to, the newest of a
 * branch's first parents that is outside its limits. It is pruned unless it is held, is a merge
 * base of live branches or of such bases, or is another branch's to prune.
 *
 * Every worktree must have been stored. Each call may flush. */
#ifndef CATALOG_HISTORY_RETENTION_H
#define CATALOG_HISTORY_RETENTION_H

#include "catalog/worktree.h"

struct retention {
    uint64_t keep_commits;
    uint64_t keep_time;
    int64_t now;
};

int retention_apply(struct worktree *worktree, struct retention retention, uint64_t *pruned);

/* Applies the branch's own limits, as of its head's clock. */
int retention_follow_head(struct worktree *worktree);

/* The same after one commit, at a cost that does not grow with the branch's history. */
int retention_follow_commit(struct worktree *worktree);

#endif
