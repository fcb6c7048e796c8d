/* Doing a record's operations again, by the same calls that did them first. */
#ifndef RECOVERY_STORE_REDO_H
#define RECOVERY_STORE_REDO_H

#include "catalog/worktree.h"
#include "wal/record.h"

/* One, in the worktree of `bucket`. OP_BUCKET chooses that, and keeps its name in `name`. A refusal
 * has its own code. */
int redo_operation(struct bucket *bucket, struct name *name, const struct op *op);

/* In a worktree of the record's branch, which is left stored. BOUGH_CORRUPT if one is refused.
 * Those that change a tree are added to `effective`. */
int redo_operations(struct worktree *worktree, struct record_reader *reader,
                    struct record *effective);

/* For a run of records, which mostly have one branch and bucket: those stay open in between. It
 * starts as zeros but for the catalog, must not move, and must be ended whatever happens. */
struct redo {
    struct catalog *catalog;
    bool is_open;
    struct worktree worktree;
    struct name bucket_name;
    struct bucket bucket;
};

int redo_next(struct redo *redo, struct record_reader *reader);

/* Stores what is open if `rc` is BOUGH_OK. Returns `rc` or its own failure. */
int redo_end(struct redo *redo, int rc);

#endif
