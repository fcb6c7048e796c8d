#include "catalog/history/changes.h"

#include "pager/base/error.h"

int changes_open(struct catalog *catalog, const bough_diff_options *filter,
                 struct changes **changes)
{
    struct changes *made = *changes = memory_allocate(catalog_allocator(catalog), sizeof *made);
    if (!made)
        return error_no_memory();
    made->catalog = catalog;
    const int rc = directory_diff_open(&made->diff, &catalog->pager->cache, filter);
    if (rc) {
        changes_close(made);
        *changes = NULL;
    }
    return rc;
}

void changes_close(struct changes *changes)
{
    if (!changes)
        return;
    directory_diff_close(&changes->diff);
    memory_release(catalog_allocator(changes->catalog), changes);
}

int changes_start(struct changes *changes, struct revision before, struct revision after)
{
    directory_diff_start(&changes->diff, before.directory, after.directory);
    return BOUGH_OK;
}

int changes_between(struct changes *changes, uint64_t before, uint64_t after)
{
    struct revision sides[2];
    int rc = revision_of_commit(changes->catalog, before, &sides[0]);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(changes->catalog, after, &sides[1]);
    return rc ? rc : changes_start(changes, sides[0], sides[1]);
}

static int find_bucket(struct catalog *catalog, struct revision revision, bough_slice name,
                       struct bucket_info *info)
{
    *info = (struct bucket_info){0};
    const int rc = directory_get(&catalog->view, revision.directory, name, info);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int changes_start_buckets(struct changes *changes, struct revision before, bough_slice old_name,
                          struct revision after, bough_slice new_name)
{
    struct bucket_info sides[2];
    int rc = find_bucket(changes->catalog, before, old_name, &sides[0]);
    if (rc == BOUGH_OK)
        rc = find_bucket(changes->catalog, after, new_name, &sides[1]);
    if (rc == BOUGH_OK)
        directory_diff_start_buckets(&changes->diff, &sides[0], &sides[1]);
    return rc;
}

int changes_resume(struct changes *changes, struct revision before, struct revision after,
                   bool again)
{
    directory_diff_resume(&changes->diff, before.directory, after.directory, again);
    return BOUGH_OK;
}

int changes_next(struct changes *changes)
{
    const struct directory_diff *diff = &changes->diff;
    const int rc = directory_diff_next(&changes->diff);
    if (rc)
        return rc;
    changes->kind = diff->kind;
    changes->old_bucket = diff->old_bucket;
    changes->new_bucket = diff->new_bucket;
    if (changes_on_key(changes)) {
        changes->key = diff->keys.key;
        changes->old_cell = diff->keys.old_cell;
        changes->new_cell = diff->keys.new_cell;
    } else {
        changes->bucket = diff->bucket;
    }
    return BOUGH_OK;
}

void changes_skip_bucket(struct changes *changes)
{
    directory_diff_skip_bucket(&changes->diff);
}

struct ref changes_old_root(const struct changes *changes)
{
    return changes->old_bucket.tree.root;
}

int changes_count(struct changes *changes, uint64_t most, uint64_t *count)
{
    int rc = BOUGH_OK;
    for (*count = 0; *count < most && (rc = changes_next(changes)) == BOUGH_OK;) {
        if (changes_on_key(changes)) {
            ++*count;
        } else if (changes->kind != BUCKET_ENTERED) {
            *count += changes->old_bucket.tree.count + changes->new_bucket.tree.count;
            changes_skip_bucket(changes);
        }
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int revisions_differ(struct catalog *catalog, struct revision a, struct revision b, bool *differ)
{
    *differ = false;
    if (ref_equal(a.directory, b.directory))
        return BOUGH_OK;
    struct changes *changes;
    int rc = changes_open(catalog, NULL, &changes);
    if (rc)
        return rc;
    rc = changes_start(changes, a, b);
    while (rc == BOUGH_OK && !*differ && (rc = changes_next(changes)) == BOUGH_OK)
        *differ = changes->kind != BUCKET_ENTERED ||
                  changes->old_bucket.tree.count != changes->new_bucket.tree.count;
    changes_close(changes);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
