#include "api/write.h"

#include "api/concurrent.h"

int txn_begin_write(bough_txn *txn, bough_slice bucket, const struct op *op, struct write *write)
{
    ASSERT(txn->kind != TXN_READ && !txn->spoiled && txn->callbacks == 0);
    *write = (struct write){txn->record->end, !op || txn->record->abandoned};
    if (txn->kind == TXN_CONCURRENT)
        return concurrent_log(txn, bucket, op);
    const int rc = write->unlogged ? BOUGH_OK : record_add(txn->record, bucket, op);
    write->unlogged |= rc == BOUGH_TOO_BIG;
    return rc == BOUGH_TOO_BIG ? BOUGH_OK : rc;
}

static void note_change(bough_txn *txn, enum reserve_tier tier)
{
    txn->progress.changed = true;
    if (txn->progress.tier < tier)
        txn->progress.tier = tier;
}

int txn_end_write(bough_txn *txn, const struct write *write, enum reserve_tier tier, int rc)
{
    if (rc) {
        record_cut(txn->record, write->mark);
        return txn_outcome(txn, rc);
    }
    txn->record->abandoned |= write->unlogged;
    note_change(txn, tier);
    return BOUGH_OK;
}

int txn_end_idle_write(bough_txn *txn, const struct write *write)
{
    /* A concurrent transaction must still find out at commit whether another has changed the key.
     * concurrent_redo drops the write from the record then. */
    if (txn->kind == TXN_CONCURRENT)
        txn->progress.changed = true;
    else
        record_cut(txn->record, write->mark);
    return BOUGH_OK;
}

void txn_note_write(bough_txn *txn, enum reserve_tier tier)
{
    ASSERT(txn->kind == TXN_WRITE); /* a concurrent transaction commits only its record */
    txn->record->abandoned = true;
    note_change(txn, tier);
}
