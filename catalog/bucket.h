/* Buckets: the named trees of a worktree. A `struct bucket` that has been changed is on its
 * worktree's dirty list. So call worktree_store or worktree_forget before that struct goes away,
 * and before another is used for the same name. */
#ifndef CATALOG_BUCKET_H
#define CATALOG_BUCKET_H

#include "btree/put.h"
#include "catalog/worktree.h"

/* BOUGH_INVALID unless a bucket may be called this. */
int bucket_check_name(bough_slice name);

/* `name` is not copied, and must outlive the bucket. */
void bucket_init(struct bucket *bucket, struct worktree *worktree, bough_slice name);

/* The part of bucket_load that is not inline. */
int bucket_look_up(struct bucket *bucket);

/* Brings `bucket->info` up to date. BOUGH_NOT_FOUND if no bucket has the name. */
static inline int bucket_load(struct bucket *bucket)
{
    const bool current = bucket->generation == bucket->worktree->generation && bucket->exists;
    return current ? BOUGH_OK : bucket_look_up(bucket);
}

/* Loads it, and creates it if need be. */
int bucket_create(struct bucket *bucket);

/* BOUGH_NOT_FOUND, undescribed, if the key or the bucket is not there. */
int bucket_get(struct bucket *bucket, struct view *view, bough_slice key, struct cell *cell);

/* These are for a bucket that is loaded. They may flush when they are done. A put of the value
 * that the key has already changes nothing, which shows in `bucket->changes`. */
int bucket_put(struct bucket *bucket, bough_slice key, bough_slice value);
int bucket_put_overflow(struct bucket *bucket, bough_slice key, const struct overflow *overflow);
int bucket_delete(struct bucket *bucket, bough_slice key); /* BOUGH_NOT_FOUND, undescribed */
int bucket_delete_range(struct bucket *bucket, bough_slice from, const bough_slice *to,
                        uint64_t *deleted);

/* Gives the key the value that it has in another tree, or none if `cell` is NULL. Creates the
 * bucket for a value. A nested cell is copied as it is, so its reference must be null. */
int bucket_copy(struct bucket *bucket, bough_slice key, const struct cell *cell);

/* BOUGH_NOT_FOUND if there is no such bucket. BOUGH_EXISTS if the new name is taken. */
int bucket_drop(struct worktree *worktree, bough_slice name);
int bucket_rename(struct worktree *worktree, bough_slice name, bough_slice new_name);

#endif
