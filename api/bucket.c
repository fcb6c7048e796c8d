#include "api/bucket.h"

#include "api/write.h"
#include "recovery/store/options.h"

int bucket_name_check(const char *name)
{
    return name ? bucket_check_name(slice_of(name)) : missing_argument();
}

static int create(bough_bucket *bucket)
{
    bough_txn *txn = bucket->txn;
    struct write write;
    int rc = txn_check_write(txn);
    if (rc == BOUGH_OK)
        rc = txn_begin_write(txn, bucket->bucket.name, &(struct op){.kind = OP_BUCKET_CREATE},
                             &write);
    if (rc)
        return rc;
    txn->progress.changed_buckets = true;
    return txn_end_write(txn, &write, TIER_GROW, bucket_create(&bucket->bucket));
}

/* Loads a bucket of a packed commit, which has no directory to look it up in. A reader's worktree
 * never changes, so bucket_load will keep what this sets. */
static int load_packed(bough_txn *txn, struct bucket *bucket)
{
    const int rc = revision_get_bucket(&txn->reader, bucket->name, &bucket->info);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    bucket->exists = rc == BOUGH_OK;
    bucket->generation = txn->worktree.generation;
    return bucket_load(bucket);
}

int bough_bucket_open(bough_txn *txn, const char *name, unsigned flags, bough_bucket **bucket)
{
    bough_bucket *opened;
    if (bucket)
        *bucket = NULL;
    int rc = bucket ? txn_check(txn) : missing_argument();
    if (rc == BOUGH_OK)
        rc = options_check_flags(flags, BOUGH_CREATE);
    if (rc == BOUGH_OK)
        rc = bucket_name_check(name);
    if (rc == BOUGH_OK)
        rc = handles_open_bucket(&txn->handles, &txn->worktree, slice_of(name), &opened);
    if (rc)
        return rc;
    opened->txn = txn;
    rc = txn_is_packed(txn) ? load_packed(txn, &opened->bucket) : bucket_load(&opened->bucket);
    if (rc == BOUGH_NOT_FOUND && flags & BOUGH_CREATE)
        rc = create(opened);
    if (rc)
        handles_close_bucket(&txn->handles, opened);
    else
        *bucket = opened;
    return rc;
}

void bough_bucket_close(bough_bucket *bucket)
{
    if (!bucket || bucket->txn->db->fork_count != file_fork_count || bucket->users == 0)
        return;
    bough_txn *txn = bucket->txn;
    /* The worktree refers to a dirty bucket until it is stored, so that comes before freeing it. A
     * failure spoils the transaction, whose next call reports it. */
    if (bucket->users == 1 && bucket->bucket.dirty && !txn->spoiled)
        (void)txn_outcome(txn, worktree_store(&txn->worktree));
    handles_close_bucket(&txn->handles, bucket);
}

int bough_bucket_count(bough_bucket *bucket, uint64_t *count)
{
    const int rc = count ? handle_load(bucket) : missing_argument();
    if (rc == BOUGH_OK)
        *count = bucket->bucket.info.tree.count;
    return rc;
}

static int drop_or_rename(bough_txn *txn, const struct op *op)
{
    struct write write;
    int rc = txn_write_catalog(txn);
    if (rc == BOUGH_OK)
        rc = txn_begin_write(txn, (bough_slice){0}, op, &write);
    if (rc)
        return rc;
    /* Copies, since the names may point into pages that are about to change. */
    struct name name;
    struct name new_name;
    name_set(&name, op->first);
    const bool renaming = name_set(&new_name, op->second);
    rc = renaming ? bucket_rename(&txn->worktree, name_slice(&name), name_slice(&new_name))
                  : bucket_drop(&txn->worktree, name_slice(&name));
    txn->progress.changed_buckets |= rc == BOUGH_OK;
    return txn_end_write(txn, &write, renaming ? TIER_GROW : TIER_DELETE, rc);
}

int bough_bucket_drop(bough_txn *txn, const char *name)
{
    const int rc = bucket_name_check(name);
    return rc ? rc : drop_or_rename(txn, &(struct op){OP_BUCKET_DROP, .first = slice_of(name)});
}

int bough_bucket_rename(bough_txn *txn, const char *name, const char *new_name)
{
    int rc = bucket_name_check(name);
    if (rc == BOUGH_OK)
        rc = bucket_name_check(new_name);
    if (rc)
        return rc;
    return drop_or_rename(
        txn, &(struct op){OP_BUCKET_RENAME, .first = slice_of(name), .second = slice_of(new_name)});
}

struct bucket_list {
    bough_bucket_fn callback;
    void *context;
};

static int list_bucket(void *context, const struct name *name, const struct bucket_info *info)
{
    const struct bucket_list *list = context;
    return list->callback(list->context, name->text, info->tree.count);
}

int bough_bucket_list(bough_txn *txn, bough_bucket_fn callback, void *context)
{
    struct revision revision;
    struct revision_reader reader;
    int rc = callback ? txn_read_catalog(txn) : missing_argument();
    if (rc == BOUGH_OK)
        rc = revision_of(&txn->catalog, &txn->worktree.branch, &revision);
    if (rc)
        return rc;
    txn_enter_callbacks(txn);
    rc = revision_open(&reader, &txn->catalog, revision);
    if (rc == BOUGH_OK)
        rc = revision_visit_buckets(&reader, list_bucket, &(struct bucket_list){callback, context});
    revision_close(&reader);
    return txn_leave_callbacks(txn, rc);
}
