#include "api/txn.h"

#include "catalog/history/resolve.h"

static int check_not_in_callback(const bough_txn *txn)
{
    return txn->callbacks > 0 ? error_static(BOUGH_MISUSE, "a callback may only read") : BOUGH_OK;
}

int txn_check_write(const bough_txn *txn)
{
    const int rc = txn_check(txn);
    if (rc == BOUGH_OK && txn->kind == TXN_READ)
        return error_static(BOUGH_MISUSE, "the transaction only reads: begin it with BOUGH_WRITE");
    return rc ? rc : check_not_in_callback(txn);
}

int txn_outcome(bough_txn *txn, int rc)
{
    if (rc == BOUGH_CORRUPT || rc == BOUGH_IO || rc == BOUGH_NO_MEMORY || rc == BOUGH_FULL)
        txn->spoiled = rc;
    return rc;
}

int txn_read_catalog(bough_txn *txn)
{
    int rc = txn_check(txn);
    if (rc == BOUGH_OK && !txn->resolved) {
        struct branch main;
        rc = branch_load_main(&txn->catalog, &main);
        txn->resolved = rc == BOUGH_OK;
        if (txn->resolved)
            txn->worktree.branch = main;
    }
    return rc ? rc : txn_outcome(txn, catalog_store(&txn->catalog));
}

int txn_write_catalog(bough_txn *txn)
{
    const int rc = txn_check_write(txn);
    if (rc == BOUGH_OK && txn->kind == TXN_CONCURRENT)
        return error_static(BOUGH_MISUSE,
                            "a concurrent transaction can only put, delete and create "
                            "buckets: begin this one without BOUGH_CONCURRENT");
    return rc ? rc : txn_read_catalog(txn);
}

int txn_resolve(bough_txn *txn, const char *rev, struct branch *revision)
{
    if (rev)
        return resolve_revision_in(&txn->catalog, &txn->worktree.branch, rev, revision);
    *revision = txn->worktree.branch;
    return BOUGH_OK;
}

int txn_resolve_commit(bough_txn *txn, const char *rev, uint64_t *id)
{
    struct branch revision;
    const int rc = txn_resolve(txn, rev, &revision);
    if (rc == BOUGH_OK)
        *id = revision.head;
    return rc;
}

int txn_write_from(bough_txn *txn, const char *rev, struct branch *revision)
{
    const int rc = txn_write_catalog(txn);
    return rc ? rc : txn_resolve(txn, rev, revision);
}

void txn_free_savepoints(bough_txn *txn, const struct txn_savepoint *kept)
{
    while (txn->savepoints != kept) {
        struct txn_savepoint *newest = txn->savepoints;
        txn->savepoints = newest->older;
        memory_release(&txn->db->store.pager.allocator, newest);
    }
}
