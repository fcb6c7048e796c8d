#include "recovery/store/redo.h"

#include "catalog/bucket.h"
#include "catalog/history/branch.h"
#include "catalog/history/resolve.h"
#include "pager/base/error.h"

static int redo_in_bucket(struct bucket *bucket, const struct op *op)
{
    uint64_t deleted;
    int rc = bucket_check_name(bucket->name);
    if (rc == BOUGH_OK)
        rc = op->kind == OP_BUCKET_CREATE ? bucket_create(bucket) : bucket_load(bucket);
    if (rc || op->kind == OP_BUCKET_CREATE)
        return rc;
    if (op->kind == OP_PUT)
        return bucket_put(bucket, op->first, op->second);
    if (op->kind != OP_DELETE)
        return bucket_delete_range(bucket, op->first,
                                   op->kind == OP_DELETE_RANGE ? &op->second : NULL, &deleted);
    rc = bucket_delete(bucket, op->first);
    return rc == BOUGH_NOT_FOUND ? error_static(rc, "the key to delete is not there") : rc;
}

static int redo_commit(struct worktree *worktree, const struct op *op, enum rules rules)
{
    struct commit_request request = {
        .stamp = {.clock = (int64_t)op->numbers[0]}, .message = op->second, .rules = rules};
    memcpy(request.stamp.uid, op->first.data, BOUGH_UID_SIZE);
    return branch_commit(worktree, &request);
}

static int redo_branch_create(struct catalog *catalog, const struct op *op)
{
    struct branch source;
    const int rc = op->second.size > 0 ? branch_load(catalog, op->second, &source)
                                       : resolve_commit(catalog, op->numbers[0], &source);
    return rc ? rc : branch_create(catalog, op->first, &source, (int64_t)op->numbers[1]);
}

static int redo_in_catalog(struct worktree *worktree, const struct op *op, enum rules rules)
{
    struct catalog *catalog = worktree->catalog;
    int rc = BOUGH_OK;
    switch (op->kind) {
    case OP_BUCKET_DROP:
        return bucket_drop(worktree, op->first);
    case OP_BUCKET_RENAME:
        rc = bucket_check_name(op->second);
        return rc ? rc : bucket_rename(worktree, op->first, op->second);
    case OP_COMMIT:
        return redo_commit(worktree, op, rules);
    case OP_BRANCH_CREATE:
        return redo_branch_create(catalog, op);
    case OP_BRANCH_DELETE:
        return branch_delete(catalog, op->first);
    case OP_TAG_CREATE:
        rc = commit_check_kept(catalog, op->numbers[0]);
        return rc ? rc : tag_create(catalog, op->first, op->numbers[0]);
    default:
        ASSERT(op->kind == OP_TAG_DELETE);
        return tag_delete(catalog, op->first);
    }
}

static int redo_one(struct bucket *bucket, struct name *name, const struct op *op, enum rules rules)
{
    struct worktree *worktree = bucket->worktree;
    if (op_is_in_bucket(op->kind))
        return redo_in_bucket(bucket, op);
    if (op->kind == OP_BUCKET && slice_equal(op->first, bucket->name))
        return BOUGH_OK;
    const int rc = worktree_store(worktree);
    if (rc || op->kind != OP_BUCKET)
        return rc ? rc : redo_in_catalog(worktree, op, rules);
    bucket_init(bucket, worktree, name_set(name, op->first) ? name_slice(name) : (bough_slice){0});
    return BOUGH_OK;
}

int redo_operation(struct bucket *bucket, struct name *name, const struct op *op)
{
    return redo_one(bucket, name, op, RULES_REPLAY);
}

/* Every logged operation once succeeded, so a refusal now means that the log is damaged. */
static int refusal_to_corruption(int rc)
{
    if (rc == BOUGH_OK || rc == BOUGH_CORRUPT || rc == BOUGH_IO || rc == BOUGH_NO_MEMORY ||
        rc == BOUGH_FULL)
        return rc;
    return error_set(BOUGH_CORRUPT, "a record in the log cannot be redone: %s", error_message());
}

static int redo_all(struct bucket *bucket, struct name *name, struct record_reader *reader,
                    struct record *effective, enum rules rules)
{
    const struct editor *editor = bucket->worktree->catalog->editor;
    struct op op;
    int rc;
    do {
        const uint64_t changes = editor->changes;
        rc = record_next(reader, &op);
        if (rc == BOUGH_OK)
            rc = refusal_to_corruption(redo_one(bucket, name, &op, rules));
        if (rc == BOUGH_OK && effective && op.kind != OP_BUCKET && editor->changes != changes)
            rc = record_add(effective, bucket->name, &op);
    } while (rc == BOUGH_OK);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int store_and_forget(struct worktree *worktree, int rc)
{
    if (rc == BOUGH_OK)
        rc = worktree_store(worktree);
    worktree_forget(worktree);
    return rc;
}

int redo_operations(struct worktree *worktree, struct record_reader *reader,
                    struct record *effective)
{
    struct name name;
    struct bucket bucket;
    bucket_init(&bucket, worktree, (bough_slice){0});
    return store_and_forget(worktree, redo_all(&bucket, &name, reader, effective, RULES_LIVE));
}

int redo_end(struct redo *redo, int rc)
{
    if (!redo->is_open)
        return rc;
    rc = store_and_forget(&redo->worktree, rc);
    worktree_close(&redo->worktree);
    redo->is_open = false;
    return rc;
}

int redo_next(struct redo *redo, struct record_reader *reader)
{
    struct worktree *worktree = &redo->worktree;
    if (!redo->is_open || !slice_equal(reader->branch, name_slice(&worktree->branch.name))) {
        int rc = redo_end(redo, BOUGH_OK);
        if (rc == BOUGH_OK)
            rc = refusal_to_corruption(
                branch_load(redo->catalog, reader->branch, &worktree->branch));
        if (rc)
            return rc;
        worktree_open(worktree, redo->catalog);
        bucket_init(&redo->bucket, worktree, (bough_slice){0});
        redo->is_open = true;
    }
    return redo_all(&redo->bucket, &redo->bucket_name, reader, NULL, RULES_REPLAY);
}
