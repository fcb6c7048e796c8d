/* From the spelling of a revision, as bough.h gives it, to the state that it names. */
#ifndef CATALOG_HISTORY_RESOLVE_H
#define CATALOG_HISTORY_RESOLVE_H

#include "catalog/names.h"

/* A branch's working state; or, with an id of 0, the commit in `head` and nothing else.
 * Every worktree must have been stored. */
int resolve_revision(struct catalog *catalog, const char *text, struct branch *revision);

/* The state of a commit that is there, or of 0. */
int resolve_commit(struct catalog *catalog, uint64_t id, struct branch *revision);

#endif
