/* The calls that move commits between stores. */
#include "api/txn.h"
#include "api/write.h"
#include "catalog/bundle/receive.h"
#include "catalog/bundle/send.h"
#include "recovery/store/options.h"

static int find_branch(bough_txn *txn, const char *name, struct branch *branch)
{
    if (name) {
        const int rc = name_check(slice_of(name));
        return rc ? rc : branch_load(&txn->catalog, slice_of(name), branch);
    }
    *branch = txn->worktree.branch;
    if (branch->id == 0)
        return error_static(BOUGH_INVALID, "the transaction is on no branch: name the one to send");
    return BOUGH_OK;
}

static int choose_version(const bough_txn *txn, uint64_t format, enum bundle_version *version)
{
    const bool has_deltas = format == 0 ? catalog_packs(&txn->catalog) : format == BUNDLE_DELTAS;
    *version = has_deltas ? BUNDLE_DELTAS : BUNDLE_PLAIN;
    if (format > BUNDLE_DELTAS)
        return error_set(BOUGH_INVALID, "a bundle's format must be 1 or 2, not %" PRIu64, format);
    return BOUGH_OK;
}

int bough_send(bough_txn *txn, const char *branch, const char *since, bough_write_fn sink,
               void *context)
{
    return bough_send_as(txn, branch, since, 0, sink, context);
}

int bough_send_as(bough_txn *txn, const char *branch, const char *since, uint64_t format,
                  bough_write_fn sink, void *context)
{
    enum bundle_version version;
    struct branch sent;
    uint64_t known = 0;
    int rc = sink ? txn_read_catalog(txn) : missing_argument();
    if (rc == BOUGH_OK)
        rc = choose_version(txn, format, &version);
    if (rc == BOUGH_OK)
        rc = find_branch(txn, branch, &sent);
    if (rc == BOUGH_OK && since)
        rc = txn_resolve_commit(txn, since, &known);
    if (rc)
        return rc;
    txn_enter_callbacks(txn);
    return txn_leave_callbacks(txn,
                               send_branch(&txn->catalog, &sent, known, version, sink, context));
}

int bough_receive(bough_txn *txn, const char *branch, unsigned flags, bough_read_fn source,
                  void *context, bough_receive_result *result)
{
    const struct receive_request request = {branch, (flags & BOUGH_DRY_RUN) != 0, source, context};
    bough_receive_result outcome;
    int rc = source ? options_copy(&outcome, sizeof outcome, result) : missing_argument();
    if (rc == BOUGH_OK)
        rc = options_check_flags(flags, BOUGH_DRY_RUN);
    if (rc == BOUGH_OK && branch)
        rc = name_check(slice_of(branch));
    if (rc == BOUGH_OK)
        rc = txn_write_catalog(txn);
    if (rc)
        return rc;
    outcome = (bough_receive_result){.size = outcome.size};
    txn_enter_callbacks(txn);
    rc = txn_leave_callbacks(txn, receive_bundle(&txn->worktree, &request, &outcome));
    if (rc)
        return rc;
    if (!request.dry_run && receive_had_effect(&outcome))
        txn_note_write(txn, TIER_GROW);
    if (result)
        *result = outcome;
    return BOUGH_OK;
}
