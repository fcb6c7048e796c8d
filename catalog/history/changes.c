#include "catalog/history/changes.h"

#include "catalog/history/packed_diff.h"
#include "pager/base/error.h"

int changes_open(struct catalog *catalog, const bough_diff_options *filter,
                 struct changes **changes)
{
    struct changes *made = *changes = memory_allocate(catalog_allocator(catalog), sizeof *made);
    if (!made)
        return error_no_memory();
    made->catalog = catalog;
    made->packed = NULL;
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
    packed_diff_close(changes->packed);
    directory_diff_close(&changes->diff);
    memory_release(catalog_allocator(changes->catalog), changes);
}

int changes_start(struct changes *changes, struct revision before, struct revision after)
{
    changes->place = CHANGES_AT_START;
    return changes_resume(changes, before, after, false);
}

int changes_between(struct changes *changes, uint64_t before, uint64_t after)
{
    struct revision sides[2];
    int rc = revision_of_commit(changes->catalog, before, &sides[0]);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(changes->catalog, after, &sides[1]);
    return rc ? rc : changes_start(changes, sides[0], sides[1]);
}

static int open_packed(struct changes *changes)
{
    return changes->packed ? BOUGH_OK
                           : packed_diff_open(changes->catalog, &changes->diff, &changes->packed);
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
    changes->uses_packed = before.packed || after.packed;
    changes->old_is_whole = !before.packed;
    if (changes->uses_packed) {
        const int rc = open_packed(changes);
        return rc ? rc : packed_diff_set_pair(changes->packed, before, old_name, after, new_name);
    }
    int rc = find_bucket(changes->catalog, before, old_name, &sides[0]);
    if (rc == BOUGH_OK)
        rc = find_bucket(changes->catalog, after, new_name, &sides[1]);
    if (rc == BOUGH_OK)
        directory_diff_start_buckets(&changes->diff, &sides[0], &sides[1]);
    return rc;
}

static void resume_whole(struct changes *changes, struct ref before, struct ref after, bool again)
{
    struct directory_diff *diff = &changes->diff;
    if (changes->place == CHANGES_AT_START) {
        directory_diff_start(diff, before, after);
        return;
    }
    const bool on_key = changes_on_key(changes);
    directory_diff_start_at(diff, before, after, &changes->bucket,
                            on_key ? changes->key : diff->from, again || !on_key);
    if (changes->place == CHANGES_PAST_BUCKET)
        directory_diff_skip_bucket(diff);
}

static int resume_packed(struct changes *changes, struct revision before, struct revision after,
                         bool again)
{
    const int rc = open_packed(changes);
    if (rc)
        return rc;
    if (changes->place == CHANGES_AT_START)
        packed_diff_rewind(changes->packed);
    else
        packed_diff_move(changes->packed, &changes->bucket,
                         changes_on_key(changes) ? &changes->key : NULL, again);
    if (changes->place == CHANGES_PAST_BUCKET)
        packed_diff_skip_bucket(changes->packed);
    return packed_diff_set(changes->packed, before, after);
}

/* A commit may have been packed or made whole since, so either way of finding differences can take
 * over from the other. */
int changes_resume(struct changes *changes, struct revision before, struct revision after,
                   bool again)
{
    changes->uses_packed = before.packed || after.packed;
    changes->old_is_whole = !before.packed;
    if (changes->uses_packed)
        return resume_packed(changes, before, after, again);
    resume_whole(changes, before.directory, after.directory, again);
    return BOUGH_OK;
}

static void take_key(struct changes *changes, bough_slice key, const struct cell *old_cell,
                     const struct cell *new_cell)
{
    bytes_copy(changes->key_bytes, key.data, key.size);
    changes->key = (bough_slice){changes->key_bytes, key.size};
    changes->old_cell = old_cell;
    changes->new_cell = new_cell;
}

static void take_bucket(struct changes *changes, const struct name *name,
                        struct bucket_info old_bucket, struct bucket_info new_bucket)
{
    changes->bucket = *name;
    changes->old_bucket = old_bucket;
    changes->new_bucket = new_bucket;
}

int changes_next(struct changes *changes)
{
    const struct directory_diff *diff = &changes->diff;
    const struct packed_diff *packed = changes->packed;
    const int rc = changes->uses_packed ? packed_diff_next(changes->packed)
                                        : directory_diff_next(&changes->diff);
    if (rc)
        return rc;
    changes->place = CHANGES_AT_CHANGE;
    changes->kind = changes->uses_packed ? packed->kind : diff->kind;
    if (changes->uses_packed && changes_on_key(changes))
        take_key(changes, split_key_slice(&packed->key), packed->cells[0], packed->cells[1]);
    else if (changes->uses_packed)
        take_bucket(changes, &packed->bucket, packed->buckets[0], packed->buckets[1]);
    else if (changes_on_key(changes))
        take_key(changes, diff->keys.key, diff->keys.old_cell, diff->keys.new_cell);
    else
        take_bucket(changes, &diff->bucket, diff->old_bucket, diff->new_bucket);
    return BOUGH_OK;
}

void changes_skip_bucket(struct changes *changes)
{
    changes->place = CHANGES_PAST_BUCKET;
    if (changes->uses_packed)
        packed_diff_skip_bucket(changes->packed);
    else
        directory_diff_skip_bucket(&changes->diff);
}

struct ref changes_old_root(const struct changes *changes)
{
    return changes->old_is_whole ? changes->old_bucket.tree.root : (struct ref){0};
}

struct ref changes_old_leaf(const struct changes *changes)
{
    const struct cursor *old = &changes->diff.keys.before;
    return !changes->uses_packed && old->leaf ? cursor_leaf_ref(old) : (struct ref){0};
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
    if (!a.packed && !b.packed && ref_equal(a.directory, b.directory))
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
