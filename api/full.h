/* A write transaction that finds the store full. Its edit is undone, room is made, and its work is
 * done again: from the list of its operations if all of them free pages, else from its record. */
#ifndef API_FULL_H
#define API_FULL_H

#include "api/txn.h"
#include "recovery/store/reclaim.h"

/* Does an operation that frees pages, and remembers it. If it runs out of room, and the transaction
 * has done nothing of another kind, it succeeds all the same and is left to the commit. Until then
 * the transaction is spoiled. */
int txn_reclaim(bough_txn *txn, const struct reclaim *reclaim, uint64_t *pruned);

/* After BOUGH_FULL, with the turn and with its edit ended. Makes what room retention allows, and if
 * the transaction is `whole`, tries to commit it after all. */
int txn_meet_full(bough_txn *txn, bool whole);

#endif
