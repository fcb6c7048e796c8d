/* Building the new store's snapshots and commits from the notes, oldest first and under their old
 * epochs and ids. */
#ifndef RECOVERY_SALVAGE_COMMITS_H
#define RECOVERY_SALVAGE_COMMITS_H

#include "recovery/salvage/context.h"

/* A commit whose snapshot is lost becomes a stub, and a snapshot whose commit is lost gets a new
 * one. Nothing holds any of them yet. */
int commits_rebuild(struct salvage *salvage);

/* Once branches and tags hold what they do: tags each whole commit that nothing leads to any more,
 * and drops the stubs and snapshots that nothing needs. */
int commits_resolve_unreachable(struct salvage *salvage);

/* Replaces a uid that a commit of the new store has already. */
int new_catalog_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE]);

/* The rest ask about the new store. */
int new_catalog_has(struct catalog *catalog, enum table table, uint64_t number, bool *has);

/* Calls back for each row of a table, newest first. The callback may change the catalog. */
int new_catalog_visit(struct salvage *salvage, enum table table,
                      int (*callback)(struct salvage *salvage, uint64_t number));

/* The commit that names a snapshot or else the nearest of its bases; or 0. */
int new_catalog_commit_under(struct catalog *catalog, uint64_t epoch, uint64_t *id);

#endif
