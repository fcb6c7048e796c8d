#include "api/full.h"

#include "recovery/store/maintenance.h"
#include "recovery/store/redo.h"

int txn_reclaim(bough_txn *txn, const struct reclaim *reclaim, uint64_t *pruned)
{
    const bool only_frees = txn->progress.tier == TIER_RECLAIM;
    /* A rollback to a savepoint may have undone the last ones in the list. */
    txn->reclaims.size = txn->progress.reclaim_count * sizeof *reclaim;
    int rc = only_frees ? buffer_append(&txn->reclaims, reclaim, sizeof *reclaim) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = txn_outcome(txn, reclaim_apply(&txn->worktree, reclaim, pruned));
    if (!only_frees || (rc != BOUGH_OK && rc != BOUGH_FULL))
        return rc;
    txn->progress.reclaim_count++;
    txn->progress.left_to_commit = rc == BOUGH_FULL;
    return BOUGH_OK;
}

static int redo_reclaims(const bough_txn *txn)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < txn->progress.reclaim_count && rc == BOUGH_OK; i++) {
        struct reclaim reclaim;
        memcpy(&reclaim, txn->reclaims.data + i * sizeof reclaim, sizeof reclaim);
        rc = reclaim_in_steps(&txn->db->store, txn->worktree.branch.id, &reclaim);
    }
    return rc;
}

static int redo_record(bough_txn *txn)
{
    struct store *store = &txn->db->store;
    struct record_reader reader;
    int rc = store_begin_edit(store, EDIT_WRITER, &txn->catalog);
    if (rc)
        return rc;
    worktree_open(&txn->worktree, &txn->catalog);
    rc = branch_load_by_id(&txn->catalog, txn->worktree.branch.id, &txn->worktree.branch);
    if (rc == BOUGH_OK)
        rc = record_read(&reader, record_end(txn->record, 0));
    if (rc == BOUGH_OK)
        rc = redo_operations(&txn->worktree, &reader, NULL);
    if (rc == BOUGH_OK)
        rc = route_commit(&store->route, &txn->catalog, txn->record, txn->progress.tier);
    store_end_edit(store, &txn->catalog);
    return rc;
}

int txn_meet_full(bough_txn *txn, bool finished)
{
    struct store *store = &txn->db->store;
    if (finished && txn->progress.tier == TIER_RECLAIM && txn->progress.reclaim_count > 0) {
        maintenance_release_log(store);
        return redo_reclaims(txn);
    }
    while (maintenance_after_full(store) && finished && !txn->record->abandoned) {
        const struct saved_error full = error_save(BOUGH_FULL);
        const int rc = redo_record(txn);
        /* The record may name a commit that has just been pruned, which is no damage. */
        if (rc == BOUGH_CORRUPT)
            return error_restore(&full);
        if (rc != BOUGH_FULL)
            return rc;
    }
    return BOUGH_FULL;
}
