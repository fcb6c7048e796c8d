/* Rebuilds snapshots and commits in the new store from the notes, oldest first and under their old
 * epochs and ids. */
#ifndef RECOVERY_SALVAGE_COMMITS_H
#define RECOVERY_SALVAGE_COMMITS_H

#include "recovery/salvage/context.h"

/* A commit whose snapshot is lost becomes a stub, and a snapshot whose commit is lost gets a new
 * commit. No branch or tag holds any of them yet. */
int commits_rebuild(struct salvage *salvage);

#endif
