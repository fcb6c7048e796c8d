/* Concurrent transactions. One works on private memory pages over a snapshot, only to read its own
 * writes. What it commits is its record, redone on the newest state as recovery would. */
#ifndef API_CONCURRENT_H
#define API_CONCURRENT_H

#include "api/txn.h"

/* The second must follow whatever the first returns. It does nothing to other transactions. */
int concurrent_begin(bough_txn *txn);
void concurrent_end(bough_txn *txn);

/* Adds an operation to the record. BOUGH_TOO_BIG if that, or the private pages, grow too large. */
int concurrent_log(bough_txn *txn, bough_slice bucket, const struct op *op);

/* BOUGH_CONFLICT unless its branch, its buckets and the keys that it wrote are as it found them. */
int concurrent_check(bough_txn *txn, struct catalog *newest);

/* Swaps its record into `record`, so that concurrent_end does not free it. */
void concurrent_hand_over(bough_txn *txn, struct record *record);

/* Does its writes again, once it has the turn and a catalog of the newest state. Its record is left
 * with only those that changed something. */
int concurrent_redo(bough_txn *txn, uint64_t branch_id);

#endif
