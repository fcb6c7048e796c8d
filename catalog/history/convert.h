/* Turning the commits of format 1 into those of format 2, in a store that has the new format
 * already. No commit's data changes, and the store is sound after each call.
 *
 * Oldest first, each commit gets a compact row and then goes through what a new commit does, so
 * history is packed as if it had been made in format 2. No worktree may be open. */
#ifndef CATALOG_HISTORY_CONVERT_H
#define CATALOG_HISTORY_CONVERT_H

#include "catalog/catalog.h"

/* Moves `*id` on to the next commit that has the row of format 1. BOUGH_NOT_FOUND, undescribed. */
int convert_find_next(struct catalog *catalog, uint64_t *id);

/* Gives that commit a compact row. */
int convert_row(struct catalog *catalog, uint64_t id);

/* Then packs its parents, if they need not stay whole. May flush. */
int convert_parents(struct catalog *catalog, uint64_t id);

/* Rows that have shrunk leave their leaves a third full. This writes those of the commits after
 * `after`, up to `last`, anew and in order, which fills the leaves. May flush. */
int convert_refill(struct catalog *catalog, uint64_t after, uint64_t last);

/* Moves `*epoch` on to the next snapshot, and packs its commit if that need not stay whole.
 * BOUGH_NOT_FOUND, undescribed. May flush. */
int convert_next_snapshot(struct catalog *catalog, uint64_t *epoch);

#endif
