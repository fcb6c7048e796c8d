/* The calls that bring other versions into a branch. */
#include "catalog/merge/merge.h"

#include "api/commit.h"
#include "api/write.h"
#include "recovery/store/options.h"

enum merging { MERGING_BRANCH, MERGING_PICK, MERGING_REVERT };

static int check_options(const bough_merge_options *given, enum merging merging,
                         bough_merge_options *options)
{
    const unsigned allowed = BOUGH_DRY_RUN | BOUGH_NO_VALUES | BOUGH_MERGE_LINES |
                             BOUGH_CHECK_LINES |
                             (merging == MERGING_BRANCH ? BOUGH_DELETE_SOURCE : 0u);
    int rc = options_copy(options, sizeof *options, given);
    if (rc == BOUGH_OK)
        rc = options_check_flags(options->flags, allowed);
    if (rc == BOUGH_OK && (unsigned)options->policy > BOUGH_FAIL_ON_CONFLICT)
        rc = error_static(BOUGH_INVALID, "there is no such merge policy");
    if (rc == BOUGH_OK && options->base && merging != MERGING_BRANCH)
        rc = error_static(BOUGH_INVALID, "only a merge takes a base");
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
        rc = txn_write_from(txn, rev, &source);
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
    /* A merge sets a savepoint and so changes no page in place: any change gives a new root. */
    if (!ref_equal(before.names, txn->catalog.roots.names))
        txn_note_write(txn, outcome.commit ? TIER_GROW : TIER_DELETE);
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
