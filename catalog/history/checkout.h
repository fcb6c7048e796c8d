/* Giving a scratch worktree the data of a commit. For a packed one this builds a tree: an heir of
 * its anchor's snapshot, with the overlay written into it as any change would be. */
#ifndef CATALOG_HISTORY_CHECKOUT_H
#define CATALOG_HISTORY_CHECKOUT_H

#include "catalog/history/revision.h"

/* Drops the worktree's own pages first. `commit` may be 0. Every worktree must have been stored.
 * May flush; after a failure, a savepoint from before must be undone. */
int revision_check_out(struct worktree *worktree, uint64_t commit);

#endif
