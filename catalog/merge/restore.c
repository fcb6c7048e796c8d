#include "catalog/merge/restore.h"

#include "catalog/bucket.h"
#include "catalog/merge/threeway.h"

static int restore_key(struct worktree *target, struct ref root, bough_slice name, bough_slice key)
{
    struct bucket bucket;
    struct view view;
    struct cell cell;
    bucket_init(&bucket, target, name);
    int rc = view_open(&view, &target->catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = tree_get(&view, root, key, &cell);
    if (rc == BOUGH_OK || rc == BOUGH_NOT_FOUND)
        rc = bucket_copy(&bucket, key, rc == BOUGH_OK ? &cell : NULL);
    if (rc == BOUGH_OK)
        rc = worktree_store(target);
    worktree_forget(target);
    view_close(&view);
    return rc;
}

/* Leaves the record empty if only the target has the bucket. */
static int find_in_either(struct worktree *target, const struct branch *source, bough_slice name,
                          struct bucket_info *info)
{
    const int rc = directory_get(&target->catalog->view, source->directory, name, info);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    struct bucket bucket;
    bucket_init(&bucket, target, name);
    return bucket_load(&bucket);
}

int restore_revision(struct worktree *target, const struct branch *source, const char *bucket,
                     const bough_slice *key)
{
    static const bough_merge_options source_wins = BOUGH_MERGE_OPTIONS_INIT;
    struct threeway threeway = {target, target->branch.directory, source->directory, bucket,
                                .options = &source_wins};
    struct bucket_info info = {0};
    struct savepoint savepoint;
    int rc = bucket ? find_in_either(target, source, slice_of(bucket), &info) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = savepoint_set(&savepoint, target);
    if (rc)
        return rc;
    rc = bucket && key ? restore_key(target, info.tree.root, slice_of(bucket), *key)
                       : threeway_run(&threeway);
    return savepoint_end(&savepoint, rc);
}
