/* Copies one state of the damaged store, a snapshot or a branch's working state, into a worktree of
 * the new store.
 *
 * 1. The worktree starts as the new store's copy of a base, and only what differs is written. So
 *    the copies share pages as their originals did, and the work is in proportion to the changes.
 * 2. The copy ends with no entry that the original lacked. Where the original is damaged, the
 *    base's entries may be out of date, so they are taken out. */
#ifndef RECOVERY_SALVAGE_STATE_COPY_H
#define RECOVERY_SALVAGE_STATE_COPY_H

#include "recovery/salvage/context.h"

struct original_state {
    struct ref directory;
    bool unknown;      /* the reference to the directory is lost */
    uint64_t snapshot; /* its epoch; 0 for a working state */
    struct affected affected;
};

/* The worktree must have no changes to its base. Every loss is reported, and worktree_store has
 * been called on success. */
int state_copy(struct salvage *salvage, struct worktree *worktree,
               const struct original_state *original);

#endif
