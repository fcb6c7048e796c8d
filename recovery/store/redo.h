/* Doing a record's operations again, by the same calls that did them first. */
#ifndef RECOVERY_STORE_REDO_H
#define RECOVERY_STORE_REDO_H

#include "catalog/worktree.h"
#include "wal/record.h"

/* Redoes one operation in the worktree of `bucket`. OP_BUCKET points `bucket` at another bucket,
 * whose name it keeps in `name`. An operation that is refused returns its own code, such as
 * BOUGH_EXISTS. */
int redo_operation(struct bucket *bucket, struct name *name, const struct op *op);

/* Redoes a record for a live transaction, in a worktree of the record's branch, and stores that.
 * BOUGH_CORRUPT if an operation is refused. Those that change a tree are added to `effective`,
 * unless that is NULL. */
int redo_operations(struct worktree *worktree, struct record_reader *reader,
                    struct record *effective);

/* Replays a series of records. Most have the same branch and bucket as the one before, so those
 * stay open in between. The struct starts as zeros but for `catalog`, must not move, and must be
 * passed to redo_end whatever happens. */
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
