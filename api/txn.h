/* The handle of a transaction, and the steps that every call on one goes through. */
#ifndef API_TXN_H
#define API_TXN_H

#include "api/db.h"
#include "api/handles.h"
#include "catalog/history/revision.h"
#include "catalog/worktree.h"
#include "pager/base/assert.h"

enum txn_kind { TXN_READ, TXN_WRITE, TXN_CONCURRENT };

/* What a transaction has done, as far as a savepoint can take it back. */
struct progress {
    bool changed;           /* its commit has something to do */
    bool changed_buckets;   /* since it last added a commit to its branch */
    enum reserve_tier tier; /* how much of the reserve its commit may use */
    size_t reclaim_count;   /* of the transaction's `reclaims` */
    bool left_to_commit;    /* the last of those found no room */
};

struct bough_txn {
    bough_db *db;
    enum txn_kind kind;
    int spoiled;         /* the code of the failure that it cannot go on from */
    unsigned callbacks;  /* how many calls are running the caller's callbacks */
    bool resolved;       /* false while a reader of main has only that branch's directory */
    struct state *state; /* pinned, unless it has the turn */
    struct catalog catalog;
    struct handles handles;
    struct revision_reader reader; /* open if it reads a packed commit; see txn_is_packed */

    struct record *record;
    struct progress progress;
    struct buffer reclaims;           /* its operations, while all of them free pages: see full.h */
    struct txn_savepoint *savepoints; /* the newest first */
    uint64_t last_savepoint;
    struct private_editor *private_editor;

    struct worktree worktree;
};

struct txn_savepoint {
    struct txn_savepoint *older;
    uint64_t id;
    struct savepoint savepoint;
    struct record_mark mark;
    struct progress progress;
};

/* Whether it reads a packed commit. Its worktree then has no directory, and each bucket's tree is
 * that of the anchor, so a read must ask `reader` first whether the key has changed since. */
static inline bool txn_is_packed(const bough_txn *txn)
{
    return txn->reader.packed != NULL;
}

static inline int txn_check(const bough_txn *txn)
{
    const int rc = txn ? db_check(txn->db) : missing_argument();
    if (rc == BOUGH_OK && txn->spoiled)
        return error_static(txn->spoiled,
                            "an earlier failure has spoiled the transaction: abort it");
    return rc;
}

/* Checks that the transaction may put and delete keys now, as a concurrent one may too. */
int txn_check_write(const bough_txn *txn);

/* One of these must precede any use of the catalog, which is then called ready: the transaction's
 * own branch is loaded, and its worktree stored. txn_write_catalog also checks that the transaction
 * may change the catalog, which a concurrent one may not. */
int txn_read_catalog(bough_txn *txn);
int txn_write_catalog(bough_txn *txn);

/* A `rev` of NULL means the transaction's own revision. The catalog must be ready. */
int txn_resolve(bough_txn *txn, const char *rev, struct branch *revision);
int txn_resolve_commit(bough_txn *txn, const char *rev, uint64_t *id);

/* Readies the catalog for a write, and resolves the revision that the write draws on. */
int txn_write_from(bough_txn *txn, const char *rev, struct branch *revision);

/* Spoils the transaction if `rc` is a failure that may have left work half done. */
int txn_outcome(bough_txn *txn, int rc);

/* Around a call that runs the caller's callbacks, which may then only read. */
static inline void txn_enter_callbacks(bough_txn *txn)
{
    txn->callbacks++;
    /* A callback that fails sets no message. Any failure of the library's replaces this one. */
    error_describe_static("a callback stopped the call");
}

static inline int txn_leave_callbacks(bough_txn *txn, int rc)
{
    ASSERT(txn->callbacks > 0);
    txn->callbacks--;
    return rc;
}

/* Frees the savepoints newer than `kept`, which may be NULL, without ending their scopes. */
void txn_free_savepoints(bough_txn *txn, const struct txn_savepoint *kept);

#endif
