/* What every write in a transaction does beside its own work: it joins the transaction's log
 * record, and notes how far into the reserve the commit may go. */
#ifndef API_WRITE_H
#define API_WRITE_H

#include "api/txn.h"

/* A write goes between txn_begin_write and txn_end_write. The first adds `op` to the record, before
 * the write can move the pages that its arguments point into. If `op` is NULL, or too large, the
 * transaction will commit by a checkpoint. The second takes `op` out again if the write failed. */
struct write {
    struct record_mark mark;
    bool unlogged;
};

int txn_begin_write(bough_txn *txn, bough_slice bucket, const struct op *op, struct write *write);
int txn_end_write(bough_txn *txn, const struct write *write, enum reserve_tier tier, int rc);

/* Instead of txn_end_write, for a write that succeeded and had nothing to change. */
int txn_end_idle_write(bough_txn *txn, const struct write *write);

/* Instead of both calls, after a successful write that the log cannot express, such as a merge. The
 * transaction will commit by a checkpoint. The write must be one that undoes itself if it fails. */
void txn_note_write(bough_txn *txn, enum reserve_tier tier);

#endif
