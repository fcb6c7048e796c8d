/* The public calls on savepoints. Each pairs a savepoint of the worktree with how far the
 * transaction's record and progress had come. */
#include "api/txn.h"

int bough_savepoint(bough_txn *txn, uint64_t *savepoint)
{
    int rc = savepoint ? txn_check_write(txn) : missing_argument();
    if (rc == BOUGH_OK)
        rc = txn_read_catalog(txn);
    if (rc)
        return rc;
    const bough_allocator *allocator = catalog_allocator(&txn->catalog);
    struct txn_savepoint *made = memory_allocate(allocator, sizeof *made);
    rc = made ? savepoint_set(&made->savepoint, &txn->worktree) : error_no_memory();
    if (rc) {
        memory_release(allocator, made);
        return rc;
    }
    made->older = txn->savepoints;
    made->id = *savepoint = ++txn->last_savepoint;
    made->mark = txn->record->end;
    made->progress = txn->progress;
    txn->savepoints = made;
    return BOUGH_OK;
}

static int find(const bough_txn *txn, uint64_t id, struct txn_savepoint **found)
{
    *found = txn->savepoints;
    while (*found && (*found)->id != id)
        *found = (*found)->older;
    return *found ? BOUGH_OK : error_set(BOUGH_NOT_FOUND, "there is no savepoint %" PRIu64, id);
}

int bough_savepoint_rollback(bough_txn *txn, uint64_t savepoint)
{
    struct txn_savepoint *found = NULL;
    int rc = txn ? db_check(txn->db) : missing_argument();
    if (rc)
        return rc;
    /* This is the one call that a spoiled transaction allows: it undoes the half-done work. */
    const int spoiled = txn->spoiled;
    txn->spoiled = BOUGH_OK;
    rc = txn_check_write(txn);
    if (rc == BOUGH_OK)
        rc = find(txn, savepoint, &found);
    if (rc) {
        txn->spoiled = spoiled;
        return rc;
    }
    txn_free_savepoints(txn, found);
    savepoint_rewind(&found->savepoint);
    record_cut(txn->record, found->mark);
    txn->progress = found->progress;
    return BOUGH_OK;
}

int bough_savepoint_release(bough_txn *txn, uint64_t savepoint)
{
    struct txn_savepoint *found = NULL;
    int rc = txn_check_write(txn);
    if (rc == BOUGH_OK)
        rc = find(txn, savepoint, &found);
    if (rc)
        return rc;
    rc = savepoint_keep(&found->savepoint);
    /* Even after a failure, since some of their scopes may have ended. */
    txn_free_savepoints(txn, found->older);
    return txn_outcome(txn, rc);
}
