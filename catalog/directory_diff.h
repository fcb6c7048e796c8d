/* What differs between two directories, by bucket and key, without reading the pages that they
 * share. A bucket comes first, and then those of its keys that differ. */
#ifndef CATALOG_DIRECTORY_DIFF_H
#define CATALOG_DIRECTORY_DIFF_H

#include "btree/diff.h"
#include "catalog/worktree.h"

/* One more kind of change, for internal use: both sides have the bucket, and its id or its keys may
 * differ. */
#define BUCKET_ENTERED ((bough_change_kind)0)

struct directory_diff {
    /* The difference that it is on. For a key, `keys` has the key and its cells. */
    bough_change_kind kind;
    struct name bucket;
    struct bucket_info old_bucket; /* empty where there is none */
    struct bucket_info new_bucket;
    struct tree_diff keys;

    struct tree_diff buckets;
    struct ref before;
    struct ref after;
    enum { DIFF_AT_START, DIFF_AT_BUCKET, DIFF_AT_KEY, DIFF_PAST_BUCKET } place;
    bool one_pair; /* it compares two buckets, and no directories */
    bool lost;     /* the next step must search for `last_key`, as after a failure */
    bool again;    /* that step returns `last_key` itself, and not the key after it */
    struct name only_bucket;
    bough_slice from;
    bough_slice to;
    bough_slice last_key;
    uint8_t storage[3][BOUGH_MAX_KEY]; /* the bytes of `from`, `to` and `last_key` */
};

/* `filter` may be NULL, and must have been checked. The diff must be closed whatever this
 * returns. */
int directory_diff_open(struct directory_diff *diff, struct cache *cache,
                        const bough_diff_options *filter);
void directory_diff_close(struct directory_diff *diff);

void directory_diff_start(struct directory_diff *diff, struct ref before, struct ref after);

/* Compares just these two buckets. One with an id of 0 is absent. */
void directory_diff_start_buckets(struct directory_diff *diff, const struct bucket_info *old_bucket,
                                  const struct bucket_info *new_bucket);

/* Starts within a bucket, at or after a key that the filter allows, and leaves out the bucket
 * itself. */
void directory_diff_start_at(struct directory_diff *diff, struct ref before, struct ref after,
                             const struct name *bucket, bough_slice key, bool inclusive);

/* BOUGH_NOT_FOUND, undescribed, after the last. */
int directory_diff_next(struct directory_diff *diff);
void directory_diff_skip_bucket(struct directory_diff *diff);

#endif
