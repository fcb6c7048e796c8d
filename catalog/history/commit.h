/* Loading and saving commits.
 *
 * 1. A commit's id is greater than its parents', so descending ids are a topological order.
 * 2. It is whole, with a snapshot; or packed, and read through undos (see pack.h); or a stub, which
 *    was pruned and keeps only its place in the graph. One that is held is whole.
 * 3. A line is a run of commits, each the first parent of the next, that were made on one branch
 * and whose times do not go back. */
#ifndef CATALOG_HISTORY_COMMIT_H
#define CATALOG_HISTORY_COMMIT_H

#include "catalog/history/commit_row.h"
#include "catalog/worktree.h"

/* BOUGH_NOT_FOUND, undescribed. */
int commit_get(struct catalog *catalog, uint64_t id, struct commit *commit);

/* For an id that the catalog itself gave: it may be a stub, and must be there. */
int commit_load(struct catalog *catalog, uint64_t id, struct commit *commit);

/* For an id from outside. BOUGH_NOT_FOUND, or BOUGH_PRUNED. */
int commit_find(struct catalog *catalog, uint64_t id, struct commit *commit);

/* BOUGH_PRUNED for a stub. */
int commit_check_not_stub(const struct commit *commit);

/* The same for an id, which may be 0. */
int commit_check_kept(struct catalog *catalog, uint64_t id);

/* The epoch of the snapshot of a commit that is held; 0 for id 0. BOUGH_PRUNED. */
int commit_snapshot(struct catalog *catalog, uint64_t id, uint64_t *epoch);

/* The result points into `commit` and `message`. */
int commit_describe(struct catalog *catalog, const struct commit *commit, struct buffer *message,
                    bough_commit *described);

int commit_save(struct catalog *catalog, const struct commit *commit);

#endif
