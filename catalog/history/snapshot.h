/* Snapshots, and who owns the pages that they share.
 *
 * 1. Every snapshot and every branch has one base, the snapshot that it grew from (0 for none), and
 *    is that base's heir. Its pages born after the base's epoch are its own; the rest are the
 * base's.
 * 2. A snapshot stays while a commit names it or it has two heirs.
 *
 * Every worktree must have been stored. */
#ifndef CATALOG_HISTORY_SNAPSHOT_H
#define CATALOG_HISTORY_SNAPSHOT_H

#include "catalog/worktree.h"

struct snapshot {
    uint64_t epoch;
    struct ref directory;
    uint64_t base;
    uint64_t commit; /* 0 if unnamed */
};

/* An heir is a snapshot's epoch, or a branch's id with this added. */
#define HEIR_BRANCH ((uint64_t)1 << 63)

bool snapshot_decode(uint64_t epoch, struct cell cell, struct snapshot *snapshot);

/* Epoch 0 is the empty state. */
int snapshot_load(struct catalog *catalog, uint64_t epoch, struct snapshot *snapshot);

/* Freezes the worktree's directory, which then grows from the new snapshot. */
int snapshot_take(struct worktree *worktree, uint64_t commit);

/* Its commit no longer needs it. */
int snapshot_unname(struct catalog *catalog, uint64_t epoch);

/* Drops the worktree's own pages, and starts it again from a snapshot. A scratch worktree is
 * nobody's heir, so its base must have some other reason to stay. */
int snapshot_check_out(struct worktree *worktree, uint64_t epoch);

#endif
