/* A write transaction that finds the store full. Its edit is undone, room is made, and its work is
 * done again: from the list of its operations if all of them free pages, else from its record. */
#ifndef API_FULL_H
#define API_FULL_H

#include "api/txn.h"
#include "recovery/store/reclaim.h"

/* Does an operation that frees pages, and remembers it. If it runs out of room, and the transaction
 * has done nothing but free pages, this still returns BOUGH_OK: the commit will do the operation
 * again, in steps. The transaction is then spoiled for every other call. */
int txn_reclaim(bough_txn *txn, const struct reclaim *reclaim, uint64_t *pruned);

/* Call after BOUGH_FULL, with the turn and with the edit ended. It prunes what retention allows. If
 * the transaction had `finished` its work and only the commit failed, it then tries that again. */
int txn_meet_full(bough_txn *txn, bool finished);

#endif
