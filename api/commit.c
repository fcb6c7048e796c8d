#include "api/commit.h"

#include "api/write.h"
#include "catalog/history/branch.h"
#include "catalog/history/folded.h"
#include "catalog/history/graph.h"
#include "catalog/history/line.h"
#include "recovery/store/options.h"

int message_check(const char *message)
{
    if (message && strlen(message) > BOUGH_MAX_MESSAGE)
        return error_set(BOUGH_INVALID, "a commit message may be at most %d bytes",
                         BOUGH_MAX_MESSAGE);
    return BOUGH_OK;
}

int commit_changes(bough_txn *txn, bough_slice message, bool even_if_empty)
{
    struct commit_request request = {.message = message};
    struct write write;
    bool has_changes;
    int rc = branch_has_changes(&txn->catalog, &txn->worktree.branch, &has_changes);
    if (rc || (!has_changes && !even_if_empty))
        return rc;
    rc = stamp_draw(&txn->worktree, &request.stamp);
    const struct op op = {
        OP_COMMIT, {request.stamp.uid, BOUGH_UID_SIZE}, message, {(uint64_t)request.stamp.clock}};
    if (rc == BOUGH_OK)
        rc = txn_begin_write(txn, (bough_slice){0}, &op, &write);
    if (rc)
        return rc;
    txn->progress.changed_buckets = false;
    return txn_end_write(txn, &write, has_changes ? TIER_COMMIT : TIER_GROW,
                         branch_commit(&txn->worktree, &request));
}

int bough_commit_create(bough_txn *txn, const char *message, unsigned flags, uint64_t *id)
{
    int rc = options_check_flags(flags, BOUGH_ALLOW_EMPTY);
    if (rc == BOUGH_OK)
        rc = message_check(message);
    if (rc == BOUGH_OK)
        rc = txn_write_catalog(txn);
    if (rc == BOUGH_OK)
        rc = commit_changes(txn, slice_of(message ? message : ""), flags & BOUGH_ALLOW_EMPTY);
    if (rc == BOUGH_OK && id)
        *id = txn->worktree.branch.head;
    return rc;
}

int bough_resolve(bough_txn *txn, const char *rev, uint64_t *id)
{
    const int rc = id ? txn_read_catalog(txn) : missing_argument();
    return rc ? rc : txn_resolve_commit(txn, rev, id);
}

static int walk_log(struct ancestry *ancestry, bool with_pruned, bough_commit_fn callback,
                    void *context)
{
    struct buffer message = {.allocator = catalog_allocator(ancestry->catalog)};
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && ancestry->frontier.count > 0) {
        struct commit commit;
        bough_commit described;
        rc = ancestry_next(ancestry, &commit);
        if (rc || (commit.kind == COMMIT_STUB && !with_pruned))
            continue;
        rc = commit_describe(ancestry->catalog, &commit, &message, &described);
        if (rc == BOUGH_OK)
            rc = callback(context, &described);
    }
    buffer_free(&message);
    return rc;
}

int bough_log(bough_txn *txn, const char *rev, unsigned flags, bough_commit_fn callback,
              void *context)
{
    struct ancestry ancestry;
    uint64_t id;
    int rc = callback ? options_check_flags(flags, BOUGH_FIRST_PARENT | BOUGH_WITH_PRUNED)
                      : missing_argument();
    if (rc == BOUGH_OK)
        rc = bough_resolve(txn, rev, &id);
    if (rc)
        return rc;
    ancestry_init(&ancestry, &txn->catalog);
    ancestry.first_parents = flags & BOUGH_FIRST_PARENT;
    txn_enter_callbacks(txn);
    rc = ancestry_add(&ancestry, id);
    if (rc == BOUGH_OK)
        rc = walk_log(&ancestry, flags & BOUGH_WITH_PRUNED, callback, context);
    ancestry_free(&ancestry);
    return txn_leave_callbacks(txn, rc);
}

static int resolve_both(bough_txn *txn, const char *first, const char *second, uint64_t ids[2])
{
    const int rc = bough_resolve(txn, first, &ids[0]);
    return rc ? rc : txn_resolve_commit(txn, second, &ids[1]);
}

int bough_fork_point(bough_txn *txn, const char *rev, const char *other, uint64_t *id)
{
    uint64_t ids[2];
    int rc = id ? resolve_both(txn, rev, other, ids) : missing_argument();
    if (rc)
        return rc;
    struct numbers bases = {.allocator = catalog_allocator(&txn->catalog)};
    rc = folded_check(&txn->catalog, ids, 1, ids[1]);
    if (rc == BOUGH_OK)
        rc = graph_merge_bases(&txn->catalog, ids, 1, ids[1], &bases);
    if (rc == BOUGH_OK && bases.count == 0)
        rc = error_static(BOUGH_NOT_FOUND, "the two have no commit in common");
    if (rc == BOUGH_OK)
        rc = commit_check_kept(&txn->catalog, bases.items[bases.count - 1]);
    if (rc == BOUGH_OK)
        *id = bases.items[bases.count - 1];
    numbers_free(&bases);
    return rc;
}

int bough_is_ancestor(bough_txn *txn, const char *ancestor, const char *rev, bool *result)
{
    uint64_t ids[2];
    int rc = result ? resolve_both(txn, ancestor, rev, ids) : missing_argument();
    if (rc == BOUGH_OK)
        rc = graph_is_ancestor(&txn->catalog, ids[0], ids[1], result);
    return rc || *result ? rc : folded_check(&txn->catalog, ids, 1, ids[1]);
}

int bough_distance(bough_txn *txn, const char *ancestor, const char *rev, uint64_t *distance)
{
    struct commit commits[2] = {{0}};
    uint64_t ids[2];
    int rc = distance ? resolve_both(txn, ancestor, rev, ids) : missing_argument();
    for (size_t i = 0; i < 2 && rc == BOUGH_OK; i++)
        rc = ids[i] > 0 ? commit_load(&txn->catalog, ids[i], &commits[i]) : BOUGH_OK;
    if (rc)
        return rc;
    const uint64_t steps = commits[1].depth - commits[0].depth;
    if (ids[0] > 0)
        rc = line_back_by(&txn->catalog, &commits[1], steps);
    if (rc == BOUGH_NOT_FOUND || rc == BOUGH_PRUNED ||
        (rc == BOUGH_OK && ids[0] > 0 && commits[1].id != ids[0])) {
        rc = folded_check_first_parent(&txn->catalog, ids[0], ids[1]);
        return rc ? rc
                  : error_set(BOUGH_NOT_FOUND,
                              "first parents do not lead from commit %" PRIu64
                              " to commit %" PRIu64,
                              ids[1], ids[0]);
    }
    if (rc == BOUGH_OK)
        *distance = steps;
    return rc;
}
