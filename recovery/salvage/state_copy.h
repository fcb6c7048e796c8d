/* Making a worktree of the new store hold what one directory of the wreck does.
 *
 * 1. The worktree starts as the new store's copy of a base, and only what differs is written. So
 *    the copies share pages as their originals did, and the work follows what changed.
 * 2. It ends with no entry that the original lacked. What the base had where the original has a
 *    hole may be out of date, and is taken out. */
#ifndef RECOVERY_SALVAGE_STATE_COPY_H
#define RECOVERY_SALVAGE_STATE_COPY_H

#include "recovery/salvage/context.h"

struct original_state {
    struct ref directory;
    bool unknown;      /* there is no telling what the directory was */
    uint64_t snapshot; /* its epoch; 0 for a working state */
    struct affected affected;
};

/* The worktree has no changes to its base, which is 0 or a noted snapshot. It is left stored. */
int state_copy(struct salvage *salvage, struct worktree *worktree,
               const struct original_state *original);

#endif
