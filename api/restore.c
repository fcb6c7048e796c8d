/* The calls that take a branch back to an earlier version. */
#include "catalog/merge/restore.h"

#include "api/bucket.h"
#include "api/full.h"
#include "api/write.h"
#include "catalog/history/branch.h"
#include "catalog/history/graph.h"
#include "catalog/history/revision.h"
#include "recovery/store/options.h"

static int reset(bough_txn *txn, uint64_t commit)
{
    const struct branch *branch = &txn->worktree.branch;
    struct revision revision;
    int rc = revision_of_commit(&txn->catalog, commit, &revision);
    if (rc || (commit == branch->head && ref_equal(revision.directory, branch->directory)))
        return rc;
    uint64_t pruned;
    rc = txn_reclaim(txn, &(struct reclaim){RECLAIM_RESET, .commit = commit}, &pruned);
    if (rc == BOUGH_OK)
        txn_note_write(txn, TIER_RECLAIM);
    return rc;
}

int bough_discard(bough_txn *txn)
{
    const int rc = txn_write_catalog(txn);
    return rc ? rc : reset(txn, txn->worktree.branch.head);
}

int bough_rollback(bough_txn *txn, const char *rev, unsigned flags)
{
    struct branch earlier;
    bool is_ancestor = false;
    int rc = options_check_flags(flags, BOUGH_FORCE);
    if (rc == BOUGH_OK)
        rc = txn_write_from(txn, rev, &earlier);
    if (rc)
        return rc;
    const uint64_t commit = earlier.head;
    rc = graph_is_ancestor(&txn->catalog, commit, txn->worktree.branch.head, &is_ancestor);
    if (rc == BOUGH_OK && !is_ancestor)
        rc = error_set(BOUGH_INVALID, "commit %" PRIu64 " is not an ancestor of the branch's head",
                       commit);
    if (rc == BOUGH_OK && !(flags & BOUGH_FORCE))
        rc = branch_check_committed(&txn->catalog, &txn->worktree.branch);
    return rc ? rc : reset(txn, commit);
}

int bough_restore(bough_txn *txn, const char *rev, const char *bucket, const bough_slice *key)
{
    struct branch resolved;
    struct revision source;
    int rc = bucket ? bucket_name_check(bucket) : BOUGH_OK;
    if (rc == BOUGH_OK && key)
        rc = bucket ? key_check(*key) : error_static(BOUGH_INVALID, "a key needs its bucket");
    if (rc == BOUGH_OK)
        rc = txn_write_from(txn, rev, &resolved);
    if (rc == BOUGH_OK)
        rc = revision_of(&txn->catalog, &resolved, &source);
    if (rc)
        return rc;
    const struct ref before = txn->catalog.roots.names;
    rc = restore_revision(&txn->worktree, source, bucket, key);
    if (!ref_equal(before, txn->catalog.roots.names)) {
        txn->progress.changed_buckets = true;
        txn_note_write(txn, TIER_GROW);
    }
    return rc;
}
