#include "catalog/directory_diff.h"

#include "pager/base/error.h"

static bough_slice keep(uint8_t *storage, const bough_slice *key)
{
    const size_t size = key ? key->size : 0;
    if (size > 0)
        memcpy(storage, key->data, size);
    return (bough_slice){storage, size};
}

int directory_diff_open(struct directory_diff *diff, struct cache *cache,
                        const bough_diff_options *filter)
{
    const int buckets_rc = tree_diff_open(&diff->buckets, cache);
    const int keys_rc = tree_diff_open(&diff->keys, cache);
    diff->only_bucket.size = 0;
    if (filter && filter->bucket)
        name_set(&diff->only_bucket, slice_of(filter->bucket));
    diff->from = keep(diff->storage[0], filter ? filter->from : NULL);
    diff->to = keep(diff->storage[1], filter ? filter->to : NULL);
    diff->keys.end = filter && filter->to ? &diff->to : NULL;
    return buckets_rc ? buckets_rc : keys_rc;
}

void directory_diff_close(struct directory_diff *diff)
{
    tree_diff_close(&diff->buckets);
    tree_diff_close(&diff->keys);
}

void directory_diff_start(struct directory_diff *diff, struct ref before, struct ref after)
{
    diff->before = before;
    diff->after = after;
    diff->lost = true;
    diff->again = diff->one_pair = false;
    diff->place = DIFF_AT_START;
}

void directory_diff_start_at(struct directory_diff *diff, struct ref before, struct ref after,
                             const struct name *bucket, bough_slice key, bool inclusive)
{
    directory_diff_start(diff, before, after);
    diff->again = inclusive;
    diff->place = DIFF_AT_KEY;
    diff->bucket = *bucket;
    diff->last_key = keep(diff->storage[2], &key);
}

void directory_diff_start_buckets(struct directory_diff *diff, const struct bucket_info *old_bucket,
                                  const struct bucket_info *new_bucket)
{
    directory_diff_start(diff, (struct ref){0}, (struct ref){0});
    diff->one_pair = true;
    diff->bucket = (struct name){0};
    diff->old_bucket = *old_bucket;
    diff->new_bucket = *new_bucket;
}

void directory_diff_skip_bucket(struct directory_diff *diff)
{
    diff->place = DIFF_PAST_BUCKET;
}

static int load_side(const struct cell *cell, struct bucket_info *info)
{
    *info = (struct bucket_info){0};
    if (cell && !bucket_info_decode(*cell, info))
        return catalog_damaged("a bucket's row makes no sense");
    return BOUGH_OK;
}

static int load_sides(struct directory_diff *diff)
{
    const int rc = load_side(diff->buckets.old_cell, &diff->old_bucket);
    return rc ? rc : load_side(diff->buckets.new_cell, &diff->new_bucket);
}

static int seek_bucket(struct directory_diff *diff, const struct name *name, bool inclusive)
{
    return tree_diff_start(&diff->buckets, diff->before, diff->after, name_slice(name), inclusive);
}

static int arrive_at_bucket(struct directory_diff *diff)
{
    diff->place = DIFF_AT_BUCKET;
    diff->kind = diff->old_bucket.tree.id > 0 ? BOUGH_BUCKET_REMOVED : BOUGH_BUCKET_ADDED;
    if (diff->old_bucket.tree.id > 0 && diff->new_bucket.tree.id > 0)
        diff->kind = BUCKET_ENTERED;
    return BOUGH_OK;
}

/* `rc` is the result of moving `diff->buckets`. From there, this moves on to the first bucket that
 * may differ. */
static int enter_bucket(struct directory_diff *diff, int rc)
{
    const struct tree_diff *trees = &diff->buckets;
    for (; rc == BOUGH_OK; rc = tree_diff_next(&diff->buckets)) {
        if (diff->only_bucket.size > 0 && !slice_equal(trees->key, name_slice(&diff->only_bucket)))
            return BOUGH_NOT_FOUND;
        rc = load_sides(diff);
        if (rc)
            return rc;
        if (diff->old_bucket.tree.id == diff->new_bucket.tree.id &&
            ref_equal(diff->old_bucket.tree.root, diff->new_bucket.tree.root))
            continue;
        if (!name_set(&diff->bucket, trees->key))
            return catalog_damaged("a bucket's name makes no sense");
        return arrive_at_bucket(diff);
    }
    return rc;
}

static int next_key(struct directory_diff *diff)
{
    struct tree_diff *trees = &diff->keys;
    const bool first = diff->place == DIFF_AT_BUCKET;
    const int rc =
        first || diff->lost
            ? tree_diff_start(trees, diff->old_bucket.tree.root, diff->new_bucket.tree.root,
                              first ? diff->from : diff->last_key, first || diff->again)
            : tree_diff_next(trees);
    if (rc)
        return rc;
    diff->place = DIFF_AT_KEY;
    diff->last_key = keep(diff->storage[2], &trees->key);
    diff->kind = trees->old_cell ? BOUGH_KEY_REMOVED : BOUGH_KEY_ADDED;
    if (trees->old_cell && trees->new_cell)
        diff->kind = BOUGH_KEY_CHANGED;
    return BOUGH_OK;
}

static int advance_in_pair(struct directory_diff *diff)
{
    if (diff->place == DIFF_AT_START)
        return arrive_at_bucket(diff);
    return diff->place == DIFF_PAST_BUCKET ? BOUGH_NOT_FOUND : next_key(diff);
}

static int advance(struct directory_diff *diff)
{
    if (diff->place == DIFF_AT_START)
        return enter_bucket(diff, seek_bucket(diff, &diff->only_bucket, true));
    int rc = BOUGH_OK;
    if (diff->lost) {
        rc = seek_bucket(diff, &diff->bucket, true);
        if (rc || !slice_equal(diff->buckets.key, name_slice(&diff->bucket)))
            return enter_bucket(diff, rc);
        rc = load_sides(diff);
    }
    if (rc == BOUGH_OK)
        rc = diff->place == DIFF_PAST_BUCKET ? BOUGH_NOT_FOUND : next_key(diff);
    return rc == BOUGH_NOT_FOUND ? enter_bucket(diff, tree_diff_next(&diff->buckets)) : rc;
}

int directory_diff_next(struct directory_diff *diff)
{
    const int rc = diff->one_pair ? advance_in_pair(diff) : advance(diff);
    diff->lost = rc != BOUGH_OK;
    diff->again &= diff->lost;
    return rc;
}
