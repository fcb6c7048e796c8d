/* The calls that bring other versions into a branch, or take it back to one. */
#include "catalog/merge.h"

#include "api/bucket.h"
#include "api/commit.h"
#include "catalog/branch.h"
#include "catalog/graph.h"
#include "recovery/options.h"

enum merging { MERGING_BRANCH, MERGING_PICK, MERGING_REVERT };

static int check_options(const bough_merge_options *given, enum merging merging,
                         bough_merge_options *options)
{
    const unsigned allowed =
        BOUGH_DRY_RUN | BOUGH_NO_VALUES | (merging == MERGING_BRANCH ? BOUGH_DELETE_SOURCE : 0u);
    int rc = options_copy(options, sizeof *options, given);
    if (rc == BOUGH_OK)
        rc = options_check_flags(options->flags, allowed);
    if (rc == BOUGH_OK && (unsigned)options->policy > BOUGH_FAIL_ON_CONFLICT)
        rc = error_static(BOUGH_INVALID, "there is no such merge policy");
    return rc ? rc : message_check(options->message);
}

static int merge(bough_txn *txn, const char *rev, enum merging merging,
                 const bough_merge_options *given, bough_merge_result *result)
{
    bough_merge_options options;
    bough_merge_result outcome;
    struct branch source;
    int rc = options_copy(&outcome, sizeof outcome, result);
    if (rc)
        return rc;
    outcome = (bough_merge_result){.size = outcome.size};
    if (result)
        *result = outcome;
    rc = check_options(given, merging, &options);
    if (rc == BOUGH_OK)
        rc = txn_write_catalog(txn);
    if (rc == BOUGH_OK)
        rc = txn_resolve(txn, rev, &source);
    if (rc)
        return rc;
    const struct roots before = txn->catalog.roots;
    txn_enter_callbacks(txn);
    rc = merging == MERGING_BRANCH
             ? merge_revision(&txn->worktree, &source, rev ? rev : "", &options, &outcome)
             : merge_one_commit(&txn->worktree, source.head, merging == MERGING_REVERT, &options,
                                &outcome);
    rc = txn_leave_callbacks(txn, rc);
    if (result && (rc == BOUGH_OK || rc == BOUGH_CONFLICT))
        *result = outcome;
    /* It works behind a savepoint, so whatever it changed has new pages. */
    if (!ref_equal(before.names, txn->catalog.roots.names))
        txn_note_write(txn, outcome.commit ? ROOM_GROW : ROOM_DELETE);
    return rc;
}

int bough_merge(bough_txn *txn, const char *source, const bough_merge_options *options,
                bough_merge_result *result)
{
    return merge(txn, source, MERGING_BRANCH, options, result);
}

int bough_pick(bough_txn *txn, const char *rev, const bough_merge_options *options,
               bough_merge_result *result)
{
    return merge(txn, rev, MERGING_PICK, options, result);
}

int bough_revert(bough_txn *txn, const char *rev, const bough_merge_options *options,
                 bough_merge_result *result)
{
    return merge(txn, rev, MERGING_REVERT, options, result);
}

static int reset(bough_txn *txn, uint64_t commit)
{
    const struct branch *branch = &txn->worktree.branch;
    struct ref directory;
    int rc = commit_state(&txn->catalog, commit, NULL, &directory);
    if (rc || (commit == branch->head && ref_equal(directory, branch->directory)))
        return rc;
    rc = txn_outcome(txn, branch_reset(&txn->worktree, commit));
    if (rc == BOUGH_OK)
        txn_note_write(txn, ROOM_RECLAIM);
    return rc;
}

int bough_discard(bough_txn *txn)
{
    const int rc = txn_write_catalog(txn);
    return rc ? rc : reset(txn, txn->worktree.branch.head);
}

int bough_rollback(bough_txn *txn, const char *rev, unsigned flags)
{
    uint64_t commit = 0;
    bool is_ancestor = false;
    int rc = options_check_flags(flags, BOUGH_FORCE);
    if (rc == BOUGH_OK)
        rc = txn_write_catalog(txn);
    if (rc == BOUGH_OK)
        rc = txn_resolve_commit(txn, rev, &commit);
    if (rc == BOUGH_OK)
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
    struct branch source;
    int rc = bucket ? bucket_name_check(bucket) : BOUGH_OK;
    if (rc == BOUGH_OK && key)
        rc = bucket ? key_check(*key) : error_static(BOUGH_INVALID, "a key needs its bucket");
    if (rc == BOUGH_OK)
        rc = txn_write_catalog(txn);
    if (rc == BOUGH_OK)
        rc = txn_resolve(txn, rev, &source);
    if (rc)
        return rc;
    const struct ref before = txn->catalog.roots.names;
    rc = merge_restore(&txn->worktree, &source, bucket, key);
    if (!ref_equal(before, txn->catalog.roots.names)) {
        txn->progress.changed_buckets = true;
        txn_note_write(txn, ROOM_GROW);
    }
    return rc;
}
