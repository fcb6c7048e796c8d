#include "catalog/merge/restore.h"

#include "catalog/bucket.h"
#include "catalog/merge/threeway.h"

static int restore_key(struct worktree *target, struct revision_reader *source, bough_slice name,
                       bough_slice key)
{
    struct bucket bucket;
    const struct cell *cell;
    bucket_init(&bucket, target, name);
    int rc = revision_get(source, name, key, &cell);
    if (rc == BOUGH_OK)
        rc = bucket_copy(&bucket, key, cell);
    if (rc == BOUGH_OK)
        rc = worktree_store(target);
    worktree_forget(target);
    return rc;
}

/* BOUGH_NOT_FOUND if neither has the bucket. */
static int find_in_either(struct worktree *target, struct revision_reader *source, bough_slice name)
{
    struct bucket_info info;
    const int rc = revision_get_bucket(source, name, &info);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    struct bucket bucket;
    bucket_init(&bucket, target, name);
    return bucket_load(&bucket);
}

int restore_revision(struct worktree *target, struct revision source, const char *bucket,
                     const bough_slice *key)
{
    static const bough_merge_options source_wins = BOUGH_MERGE_OPTIONS_INIT;
    /* With the worktree as its own base, every difference is the source's change. */
    const struct matching matching =
        matching_by_name(target->catalog, revision_of_directory(target->branch.directory), source);
    struct threeway threeway = {&matching, target, SIDE_TARGET, bucket, .options = &source_wins};
    struct revision_reader reader;
    struct savepoint savepoint;
    int rc = revision_open(&reader, target->catalog, source);
    if (rc == BOUGH_OK && bucket)
        rc = find_in_either(target, &reader, slice_of(bucket));
    if (rc == BOUGH_OK)
        rc = savepoint_set(&savepoint, target);
    if (rc == BOUGH_OK)
        rc = savepoint_end(&savepoint, bucket && key
                                           ? restore_key(target, &reader, slice_of(bucket), *key)
                                           : threeway_run(&threeway));
    revision_close(&reader);
    return rc;
}
