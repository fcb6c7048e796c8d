/* Beginning and ending transactions. */
#include "api/commit.h"
#include "api/concurrent.h"
#include "api/full.h"
#include "catalog/history/resolve.h"
#include "catalog/history/revision.h"
#include "recovery/store/access.h"
#include "recovery/store/maintenance.h"
#include "recovery/store/options.h"

static int open_commit(bough_txn *txn)
{
    struct revision revision;
    const int rc = revision_of_commit(&txn->catalog, txn->worktree.branch.head, &revision);
    if (rc)
        return rc;
    txn->worktree.branch.directory = revision.directory;
    return revision.packed ? revision_open(&txn->reader, &txn->catalog, revision) : BOUGH_OK;
}

static int open_revision(bough_txn *txn, const char *rev)
{
    struct branch *branch = &txn->worktree.branch;
    worktree_open(&txn->worktree, &txn->catalog);
    txn->resolved = rev || txn->kind != TXN_READ || !txn->state->main_known;
    if (!txn->resolved) {
        branch->directory = txn->state->main_directory;
        branch->base = 0;
        return BOUGH_OK;
    }
    const int rc = rev ? resolve_revision(&txn->catalog, rev, branch)
                       : branch_load_main(&txn->catalog, branch);
    if (rc)
        return rc;
    if (txn->kind == TXN_READ)
        return branch->id > 0 ? BOUGH_OK : open_commit(txn);
    if (branch->id == 0)
        return error_set(BOUGH_INVALID, "cannot write to %s: it is not a branch",
                         error_quote(slice_of(rev ? rev : "")).text);
    return record_begin(txn->record, name_slice(&branch->name));
}

static int take_turn_and_edit(struct store *store, struct catalog *catalog)
{
    int rc = store_take_turn(store);
    if (rc)
        return rc;
    /* What an earlier writer left is made durable now, and not at the commit: a program that
     * retries may find its work done and write nothing. If that finds no room the transaction still
     * begins, since it may be the one that empties the store. */
    rc = store_secure(store);
    if (rc == BOUGH_OK || rc == BOUGH_FULL)
        rc = store_begin_edit(store, EDIT_WRITER, catalog);
    if (rc)
        store_give_turn(store);
    return rc;
}

static int begin_in_turn(bough_txn *txn)
{
    txn->record = &txn->db->record;
    return take_turn_and_edit(&txn->db->store, &txn->catalog);
}

static void end_on_snapshot(bough_txn *txn)
{
    concurrent_end(txn);
    if (txn->reader.view.cache)
        revision_close(&txn->reader);
    catalog_close(&txn->catalog);
    store_end_read(&txn->db->store, txn->state);
}

static int begin_on_snapshot(bough_txn *txn)
{
    struct store *store = &txn->db->store;
    int rc = store_begin_read(store, &txn->state);
    if (rc)
        return rc;
    rc = catalog_open(&txn->catalog, &store->pager, &txn->state->roots, NULL);
    if (rc == BOUGH_OK && txn->kind == TXN_CONCURRENT)
        rc = concurrent_begin(txn);
    if (rc)
        end_on_snapshot(txn);
    return rc;
}

static void txn_free(bough_txn *txn)
{
    bough_db *db = txn->db;
    buffer_free(&txn->reclaims);
    memory_release(&db->store.pager.allocator, txn);
    atomic_fetch_sub(&db->transactions, 1);
}

/* Ends a write transaction whose outcome so far is `rc`, and gives up the turn. Returns that, or
 * the failure to make it durable. `finished` says that it came as far as its commit, so that it can
 * be done again if that found no room. */
static int end_in_turn(bough_txn *txn, int rc, uint64_t checkpoint_before, bool finished)
{
    struct store *store = &txn->db->store;
    store_end_edit(store, &txn->catalog);
    if (rc == BOUGH_FULL)
        rc = txn_meet_full(txn, finished);
    if (rc) {
        store_give_turn(store);
        return rc;
    }
    if (store->pager.durable.epoch != checkpoint_before)
        maintenance_after_checkpoint(store);
    /* Even with no change of its own, it may have read one that is not durable yet. */
    return store_give_turn_durably(store);
}

static void discard(bough_txn *txn)
{
    worktree_forget(&txn->worktree);
    handles_free(&txn->handles);
    txn_free_savepoints(txn, NULL);
    if (txn->kind == TXN_WRITE)
        (void)end_in_turn(txn, txn->spoiled ? txn->spoiled : BOUGH_CANCELLED, 0, false);
    else
        end_on_snapshot(txn);
    txn_free(txn);
}

static int kind_of(unsigned flags, enum txn_kind *kind)
{
    *kind = flags & BOUGH_WRITE ? TXN_WRITE : TXN_READ;
    if (flags == (BOUGH_WRITE | BOUGH_CONCURRENT))
        *kind = TXN_CONCURRENT;
    if (flags == BOUGH_CONCURRENT)
        return error_static(BOUGH_INVALID, "BOUGH_CONCURRENT needs BOUGH_WRITE");
    return options_check_flags(flags, BOUGH_WRITE | BOUGH_CONCURRENT);
}

int bough_txn_begin(bough_db *db, const char *rev, unsigned flags, bough_txn **txn)
{
    enum txn_kind kind;
    if (txn)
        *txn = NULL;
    int rc = txn ? db_check(db) : missing_argument();
    if (rc == BOUGH_OK)
        rc = kind_of(flags, &kind);
    if (rc)
        return rc;
    const bough_allocator *allocator = &db->store.pager.allocator;
    bough_txn *begun = memory_allocate(allocator, sizeof *begun);
    if (!begun)
        return error_no_memory();
    memset(begun, 0, offsetof(bough_txn, worktree));
    begun->db = db;
    begun->kind = kind;
    begun->reclaims.allocator = allocator;
    handles_init(&begun->handles, allocator);
    atomic_fetch_add(&db->transactions, 1);
    rc = kind == TXN_WRITE ? begin_in_turn(begun) : begin_on_snapshot(begun);
    if (rc) {
        txn_free(begun);
        return rc;
    }
    rc = open_revision(begun, rev);
    if (rc)
        discard(begun);
    else
        *txn = begun;
    return rc;
}

static int keep_savepoints(bough_txn *txn)
{
    const struct txn_savepoint *oldest = txn->savepoints;
    while (oldest && oldest->older)
        oldest = oldest->older;
    return oldest ? savepoint_keep(&oldest->savepoint) : BOUGH_OK;
}

/* `*finished` is set once nothing is left to do but to write the transaction. */
static int commit_in_turn(bough_txn *txn, bool *finished)
{
    if (!txn->progress.changed)
        return BOUGH_OK;
    int rc = keep_savepoints(txn);
    if (rc == BOUGH_OK)
        rc = catalog_store(&txn->catalog);
    if (rc == BOUGH_OK && txn->progress.changed_buckets &&
        txn->worktree.branch.settings.flags & BRANCH_AUTO_COMMIT)
        rc = commit_changes(txn, slice_of(""), false);
    *finished = rc == BOUGH_OK;
    return rc ? rc
              : route_commit(&txn->db->store.route, &txn->catalog, txn->record, txn->progress.tier);
}

/* Turns a concurrent transaction into an ordinary one that has made the same writes on the newest
 * state. */
static int take_turn_and_redo(bough_txn *txn)
{
    const uint64_t branch_id = txn->worktree.branch.id;
    struct catalog catalog;
    int rc = take_turn_and_edit(&txn->db->store, &catalog);
    if (rc)
        return rc;
    rc = concurrent_check(txn, &catalog);
    txn_free_savepoints(txn, NULL);
    concurrent_hand_over(txn, &txn->db->record);
    end_on_snapshot(txn);
    txn->kind = TXN_WRITE;
    txn->catalog = catalog;
    worktree_open(&txn->worktree, &txn->catalog);
    return rc ? rc : concurrent_redo(txn, branch_id);
}

int bough_txn_commit(bough_txn *txn)
{
    int rc = txn ? db_check(txn->db) : missing_argument();
    if (rc == BOUGH_OK && txn->callbacks > 0)
        rc = error_static(BOUGH_MISUSE, "a callback may not end the transaction");
    if (rc)
        return rc;
    rc = txn_check(txn);
    if (rc == BOUGH_OK && txn->kind == TXN_CONCURRENT && txn->progress.changed) {
        worktree_forget(&txn->worktree);
        rc = take_turn_and_redo(txn);
    }
    if (txn->kind != TXN_WRITE) {
        if (rc == BOUGH_OK && txn->kind == TXN_CONCURRENT)
            rc = store_acknowledge(&txn->db->store);
        discard(txn);
        return rc;
    }
    const uint64_t checkpoint_before = txn->db->store.pager.durable.epoch;
    bool finished = txn->progress.left_to_commit;
    if (rc == BOUGH_OK)
        rc = commit_in_turn(txn, &finished);
    worktree_forget(&txn->worktree);
    handles_free(&txn->handles);
    txn_free_savepoints(txn, NULL);
    rc = end_in_turn(txn, rc, checkpoint_before, finished);
    txn_free(txn);
    return rc;
}

void bough_txn_abort(bough_txn *txn)
{
    if (txn && txn->db->fork_count == file_fork_count && txn->callbacks == 0)
        discard(txn);
}
