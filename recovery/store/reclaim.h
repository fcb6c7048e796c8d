/* The operations that free pages, and how they succeed in a full store.
 *
 * Removing many commits copies most leaves of the history tree, and neither the old leaves nor the
 * commits' pages are free before the checkpoint. No small reserve covers that. So an operation that
 * does not fit first prunes the commits that it would remove, a few in each checkpoint. Each of
 * those steps frees room for a larger one, and leaves a sound store in which no head, tag or
 * working state has changed. What is left of the operation is then small.
 *
 * A rollback to a packed commit is the exception. That commit has to be rebuilt, which may take as
 * much room as the data, and only the head's pages can give it. So the head moves back in steps. */
#ifndef RECOVERY_STORE_RECLAIM_H
#define RECOVERY_STORE_RECLAIM_H

#include "catalog/history/limits.h"
#include "recovery/store/store.h"

enum reclaim_kind {
    RECLAIM_PRUNE,         /* by `retention` */
    RECLAIM_CONFIGURE,     /* stores `flags` and `retention`, and prunes by it */
    RECLAIM_RESET,         /* to `commit` */
    RECLAIM_DELETE_BRANCH, /* `name` */
    RECLAIM_DELETE_TAG     /* `name` */
};

struct reclaim {
    enum reclaim_kind kind;
    struct retention retention;
    uint64_t flags;
    uint64_t commit;
    struct name name;
};

/* Does it at once, as part of the worktree's edit. */
int reclaim_apply(struct worktree *worktree, const struct reclaim *reclaim, uint64_t *pruned);

/* Sets `trusts_jumps` if nothing else would be pruned, and the store is nearly full. */
int reclaim_weigh_jumps(struct worktree *worktree, struct retention *retention);

/* The rest need the turn, and no edit under way. They commit by checkpoints. */

/* Does it on a branch, in steps if it does not fit. */
int reclaim_in_steps(struct store *store, uint64_t branch_id, const struct reclaim *reclaim);

/* Prunes what the stored limits of all branches allow, or failing that, some of what they allow if
 * jumps of the clock are trusted. BOUGH_FULL, undescribed, if there is nothing. */
int reclaim_expired(struct store *store);

#endif
