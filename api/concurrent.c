#include "api/concurrent.h"

#include "btree/value.h"
#include "recovery/store/redo.h"

enum { PRIVATE_PAGES_ALWAYS_ALLOWED = 256 };

struct private_editor {
    struct editor editor;
    struct record record;
};

int concurrent_begin(bough_txn *txn)
{
    struct store *store = &txn->db->store;
    struct pager *pager = &store->pager;
    if (pager->role == PAGER_FOLLOWER)
        return error_static(BOUGH_MISUSE, "the store is open read-only");
    const int rc = device_check(&pager->device);
    if (rc)
        return rc;
    struct private_editor *own = txn->private_editor =
        memory_zeroed(&pager->allocator, sizeof *own);
    if (!own)
        return error_no_memory();
    own->record =
        (struct record){{.allocator = &pager->allocator}, .limit = store->route.max_record};
    editor_begin(&own->editor, pager, EDIT_PRIVATE, txn->state->epoch);
    txn->record = &own->record;
    txn->catalog.editor = &own->editor;
    return editor_open(&own->editor, pager);
}

void concurrent_end(bough_txn *txn)
{
    struct pager *pager = &txn->db->store.pager;
    struct private_editor *own = txn->private_editor;
    if (!own)
        return;
    editor_end(&own->editor);
    editor_close(&own->editor, pager);
    buffer_free(&own->record.buffer);
    memory_release(&pager->allocator, own);
    txn->private_editor = NULL;
}

int concurrent_log(bough_txn *txn, bough_slice bucket, const struct op *op)
{
    const struct edit *edit = &txn->private_editor->editor.edit;
    size_t pages = 0;
    for (const struct scope *scope = edit->scope; scope; scope = scope->outer)
        pages += scope->born.count;
    /* Private pages cannot be flushed. */
    if (pages > max64(edit->pager->cache.budget_frames / 4, PRIVATE_PAGES_ALWAYS_ALLOWED))
        return error_static(BOUGH_TOO_BIG,
                            "a concurrent transaction's pages must fit in a quarter of "
                            "the cache: begin this one without BOUGH_CONCURRENT");
    const int rc = record_add(txn->record, bucket, op);
    if (rc == BOUGH_TOO_BIG)
        return error_set(rc,
                         "a concurrent transaction must fit in one log record, of %zu bytes: begin "
                         "this one without BOUGH_CONCURRENT",
                         txn->record->limit);
    return rc;
}

/* The state in which the transaction began, and the newest. */
enum { THEN, NOW, SIDES };

struct comparison {
    struct view views[SIDES];
    struct ref directories[SIDES];
    struct ref roots[SIDES]; /* of the bucket that the record has come to */
    bough_slice bucket;
};

static int compare_bucket(struct comparison *comparison, bough_slice name)
{
    bool found[SIDES];
    comparison->bucket = name;
    for (size_t side = THEN; side < SIDES; side++) {
        struct bucket_info info = {0};
        const int rc =
            directory_get(&comparison->views[side], comparison->directories[side], name, &info);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
        found[side] = rc == BOUGH_OK;
        comparison->roots[side] = info.tree.root;
    }
    if (found[THEN] && !found[NOW])
        return error_set(BOUGH_CONFLICT, "another transaction has dropped bucket %s",
                         error_quote(name).text);
    return BOUGH_OK;
}

/* It compares values. An old leaf would not prove that the key is unchanged, since a rollback puts
 * old pages back. */
static int compare_key(struct comparison *comparison, bough_slice key)
{
    struct cell cells[SIDES];
    const struct cell *found[SIDES];
    bool equal;
    if (ref_equal(comparison->roots[THEN], comparison->roots[NOW]))
        return BOUGH_OK;
    for (size_t side = THEN; side < SIDES; side++) {
        const int rc =
            tree_get(&comparison->views[side], comparison->roots[side], key, &cells[side]);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
        found[side] = rc == BOUGH_OK ? &cells[side] : NULL;
    }
    const int rc = value_equal(comparison->views[NOW].cache, found[THEN], found[NOW], &equal);
    if (rc == BOUGH_OK && !equal)
        return error_set(BOUGH_CONFLICT, "another transaction has changed key %s in bucket %s",
                         error_quote(key).text, error_quote(comparison->bucket).text);
    return rc;
}

static int compare_writes(struct comparison *comparison, struct record *record)
{
    struct record_reader reader;
    struct op op;
    int rc = record_read(&reader, record_end(record, 0));
    while (rc == BOUGH_OK && (rc = record_next(&reader, &op)) == BOUGH_OK) {
        if (op.kind == OP_BUCKET)
            rc = compare_bucket(comparison, op.first);
        else if (op.kind != OP_BUCKET_CREATE)
            rc = compare_key(comparison, op.first);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int find_directory(struct catalog *catalog, const struct branch *ours, struct ref *directory)
{
    struct branch branch;
    const int rc = branch_load(catalog, name_slice(&ours->name), &branch);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && branch.id != ours->id))
        return error_set(BOUGH_CONFLICT, "another transaction has deleted or renamed branch %s",
                         error_quote(name_slice(&ours->name)).text);
    if (rc == BOUGH_OK)
        *directory = branch.directory;
    return rc;
}

int concurrent_check(bough_txn *txn, struct catalog *newest)
{
    struct comparison comparison = {0};
    txn->catalog.roots = txn->state->roots;
    int rc = find_directory(&txn->catalog, &txn->worktree.branch, &comparison.directories[THEN]);
    if (rc == BOUGH_OK)
        rc = find_directory(newest, &txn->worktree.branch, &comparison.directories[NOW]);
    for (size_t side = THEN; side < SIDES && rc == BOUGH_OK; side++)
        rc = view_open(&comparison.views[side], &newest->pager->cache);
    if (rc == BOUGH_OK)
        rc = compare_writes(&comparison, txn->record);
    for (size_t side = THEN; side < SIDES; side++)
        view_close(&comparison.views[side]);
    return rc;
}

void concurrent_hand_over(bough_txn *txn, struct record *record)
{
    const struct record spare = *record;
    *record = *txn->record;
    *txn->record = spare;
    txn->record = record;
}

static int redo_attempted(bough_txn *txn, struct record *attempted)
{
    struct record_reader reader;
    int rc = record_read(&reader, record_end(attempted, 0));
    if (rc == BOUGH_OK)
        rc = record_begin(txn->record, reader.branch);
    if (rc)
        return rc;
    const size_t empty_size = txn->record->end.size;
    rc = redo_operations(&txn->worktree, &reader, txn->record);
    txn->progress.changed = txn->record->end.size > empty_size;
    return rc;
}

int concurrent_redo(bough_txn *txn, uint64_t branch_id)
{
    ASSERT(txn->kind == TXN_WRITE && !txn->record->abandoned);
    struct record attempted = *txn->record;
    txn->record->buffer = (struct buffer){.allocator = attempted.buffer.allocator};
    int rc = branch_load_by_id(&txn->catalog, branch_id, &txn->worktree.branch);
    if (rc == BOUGH_OK)
        rc = redo_attempted(txn, &attempted);
    buffer_free(&attempted.buffer);
    return rc;
}
