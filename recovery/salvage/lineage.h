/* Building the new store's snapshots and commits from the notes, oldest first and under their old
 * epochs and ids. */
#ifndef RECOVERY_SALVAGE_LINEAGE_H
#define RECOVERY_SALVAGE_LINEAGE_H

#include "recovery/salvage/scene.h"

/* A commit whose snapshot is lost becomes a stub, and a snapshot whose commit is lost gets a new
 * one. Nothing holds any of them yet. */
int lineage_build(struct scene *scene);

/* Once branches and tags hold what they do: tags each whole commit that nothing leads to any more,
 * and drops the stubs and snapshots that nothing needs. */
int lineage_settle(struct scene *scene);

/* Replaces a uid that a commit of the new store has already. */
int lineage_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE]);

/* The rest ask about the new store. */
int lineage_has(struct catalog *catalog, enum table table, uint64_t number, bool *has);

/* Calls back for each row of a table, newest first. The callback may change the catalog. */
int lineage_visit(struct scene *scene, enum table table,
                  int (*callback)(struct scene *scene, uint64_t number));

/* The commit that names a snapshot or else the nearest of its bases; or 0. */
int lineage_commit_under(struct catalog *catalog, uint64_t epoch, uint64_t *id);

#endif
