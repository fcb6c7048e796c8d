/* Concurrent transactions. One runs without the writer's turn, on private memory pages that serve
 * only to read its own writes. To commit, it takes the turn, checks for conflicts, and redoes its
 * record on the newest state, as a replay would. */
#ifndef API_CONCURRENT_H
#define API_CONCURRENT_H

#include "api/txn.h"

/* concurrent_end must follow concurrent_begin, whatever that returns. It does nothing to a
 * transaction that is not concurrent. */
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
