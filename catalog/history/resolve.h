/* From the spelling of a revision, as bough.h gives it, to the state that it names. */
#ifndef CATALOG_HISTORY_RESOLVE_H
#define CATALOG_HISTORY_RESOLVE_H

#include "catalog/names.h"

/* A branch's working state; or, with an id of 0, the commit in `head` and nothing else.
 * Every worktree must have been stored. HEAD is the head of `own`, the transaction's revision, or
 * of the main branch if that is NULL. */
int resolve_revision_in(struct catalog *catalog, const struct branch *own, const char *text,
                        struct branch *revision);

/* The same, for a transaction that is on no revision yet. */
int resolve_revision(struct catalog *catalog, const char *text, struct branch *revision);

/* The state of a commit that is there, or of 0. */
int resolve_commit(struct catalog *catalog, uint64_t id, struct branch *revision);

#endif
