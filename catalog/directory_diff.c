#include "catalog/directory_diff.h"

#include "pager/base/error.h"

static bough_slice keep(uint8_t *storage, const bough_slice *key)
{
    const size_t size = key ? key->size : 0;
    if (size > 0)
        memcpy(storage, key->data, size);
    return (bough_slice){storage, size};
}

int changes_open(struct catalog *catalog, const bough_diff_options *filter,
                 struct changes **changes)
{
    struct changes *made = *changes = memory_allocate(catalog_allocator(catalog), sizeof *made);
    if (!made)
        return error_no_memory();
    made->allocator = catalog_allocator(catalog);
    const int buckets_rc = tree_diff_open(&made->buckets, &catalog->pager->cache);
    const int keys_rc = tree_diff_open(&made->keys, &catalog->pager->cache);
    if (buckets_rc || keys_rc) {
        changes_close(made);
        *changes = NULL;
        return buckets_rc ? buckets_rc : keys_rc;
    }
    made->only_bucket.size = 0;
    if (filter && filter->bucket)
        name_set(&made->only_bucket, slice_of(filter->bucket));
    made->from = keep(made->storage[0], filter ? filter->from : NULL);
    made->to = keep(made->storage[1], filter ? filter->to : NULL);
    made->keys.end = filter && filter->to ? &made->to : NULL;
    return BOUGH_OK;
}

void changes_close(struct changes *changes)
{
    if (!changes)
        return;
    tree_diff_close(&changes->buckets);
    tree_diff_close(&changes->keys);
    memory_release(changes->allocator, changes);
}

void changes_resume(struct changes *changes, struct ref before, struct ref after, bool again)
{
    changes->again = again;
    changes->before = before;
    changes->after = after;
    changes->lost = true;
}

void changes_start(struct changes *changes, struct ref before, struct ref after)
{
    changes_resume(changes, before, after, false);
    changes->place = CHANGES_AT_START;
}

void changes_skip_bucket(struct changes *changes)
{
    changes->place = CHANGES_PAST_BUCKET;
}

static int load_side(const struct cell *cell, struct bucket_info *info)
{
    *info = (struct bucket_info){0};
    if (cell && !bucket_info_decode(*cell, info))
        return catalog_damaged("a bucket's record makes no sense");
    return BOUGH_OK;
}

static int load_sides(struct changes *changes)
{
    const int rc = load_side(changes->buckets.old_cell, &changes->old_bucket);
    return rc ? rc : load_side(changes->buckets.new_cell, &changes->new_bucket);
}

static int seek_bucket(struct changes *changes, const struct name *name, bool inclusive)
{
    return tree_diff_start(&changes->buckets, changes->before, changes->after, name_slice(name),
                           inclusive);
}

/* Goes on from the bucket that the directories' diff is on, to one that may differ. */
static int enter_bucket(struct changes *changes, int rc)
{
    const struct tree_diff *diff = &changes->buckets;
    for (; rc == BOUGH_OK; rc = tree_diff_next(&changes->buckets)) {
        if (changes->only_bucket.size > 0 &&
            !slice_equal(diff->key, name_slice(&changes->only_bucket)))
            return BOUGH_NOT_FOUND;
        rc = load_sides(changes);
        if (rc)
            return rc;
        if (diff->old_cell && diff->new_cell &&
            ref_equal(changes->old_bucket.tree.root, changes->new_bucket.tree.root))
            continue;
        if (!name_set(&changes->bucket, diff->key))
            return catalog_damaged("a bucket's name makes no sense");
        changes->place = CHANGES_AT_BUCKET;
        changes->kind = diff->old_cell ? BOUGH_BUCKET_REMOVED : BOUGH_BUCKET_ADDED;
        if (diff->old_cell && diff->new_cell)
            changes->kind = CHANGES_BUCKET_ENTERED;
        return BOUGH_OK;
    }
    return rc;
}

static int next_key(struct changes *changes)
{
    struct tree_diff *diff = &changes->keys;
    const bool first = changes->place == CHANGES_AT_BUCKET;
    const int rc =
        first || changes->lost
            ? tree_diff_start(diff, changes->old_bucket.tree.root, changes->new_bucket.tree.root,
                              first ? changes->from : changes->last_key, first || changes->again)
            : tree_diff_next(diff);
    if (rc)
        return rc;
    changes->place = CHANGES_AT_KEY;
    changes->last_key = keep(changes->storage[2], &diff->key);
    changes->kind = diff->old_cell ? BOUGH_KEY_REMOVED : BOUGH_KEY_ADDED;
    if (diff->old_cell && diff->new_cell)
        changes->kind = BOUGH_KEY_CHANGED;
    return BOUGH_OK;
}

static int advance(struct changes *changes)
{
    if (changes->place == CHANGES_AT_START)
        return enter_bucket(changes, seek_bucket(changes, &changes->only_bucket, true));
    int rc = BOUGH_OK;
    if (changes->lost) {
        rc = seek_bucket(changes, &changes->bucket, true);
        if (rc || !slice_equal(changes->buckets.key, name_slice(&changes->bucket)))
            return enter_bucket(changes, rc);
        rc = load_sides(changes);
    }
    if (rc == BOUGH_OK)
        rc = changes->place == CHANGES_PAST_BUCKET ? BOUGH_NOT_FOUND : next_key(changes);
    return rc == BOUGH_NOT_FOUND ? enter_bucket(changes, tree_diff_next(&changes->buckets)) : rc;
}

int changes_next(struct changes *changes)
{
    const int rc = advance(changes);
    changes->lost = rc != BOUGH_OK;
    changes->again &= changes->lost;
    return rc;
}

int changes_count(struct changes *changes, uint64_t most, uint64_t *count)
{
    int rc = BOUGH_OK;
    for (*count = 0; *count < most && (rc = changes_next(changes)) == BOUGH_OK;) {
        if (changes_on_key(changes)) {
            ++*count;
        } else if (changes->kind != CHANGES_BUCKET_ENTERED) {
            *count += changes->old_bucket.tree.count + changes->new_bucket.tree.count;
            changes_skip_bucket(changes);
        }
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int directories_differ(struct catalog *catalog, struct ref a, struct ref b, bool *differ)
{
    *differ = false;
    if (ref_equal(a, b))
        return BOUGH_OK;
    struct changes *changes;
    int rc = changes_open(catalog, NULL, &changes);
    if (rc)
        return rc;
    changes_start(changes, a, b);
    while (!*differ && (rc = changes_next(changes)) == BOUGH_OK)
        *differ = changes->kind != CHANGES_BUCKET_ENTERED ||
                  changes->old_bucket.tree.count != changes->new_bucket.tree.count;
    changes_close(changes);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
