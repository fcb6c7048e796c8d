/* What differs between two directories, by bucket and key, without reading what they share. */
#ifndef CATALOG_DIRECTORY_DIFF_H
#define CATALOG_DIRECTORY_DIFF_H

#include "btree/diff.h"
#include "catalog/worktree.h"

/* Beside the kinds of bough_change_kind: both sides have the bucket, and its keys may differ. */
#define CHANGES_BUCKET_ENTERED ((bough_change_kind)0)

struct changes {
    /* The change that it is on. For a key, `keys` has the key and its cells. */
    bough_change_kind kind;
    struct name bucket;
    struct bucket_info old_bucket; /* empty where there is none */
    struct bucket_info new_bucket;
    struct tree_diff keys;

    const bough_allocator *allocator;
    struct tree_diff buckets;
    struct ref before;
    struct ref after;
    enum { CHANGES_AT_START, CHANGES_AT_BUCKET, CHANGES_AT_KEY, CHANGES_PAST_BUCKET } place;
    bool lost;
    bool again;
    struct name only_bucket;
    bough_slice from;
    bough_slice to;
    bough_slice last_key;
    uint8_t storage[3][BOUGH_MAX_KEY]; /* for those three */
};

/* `filter` may be NULL, and must have been checked. */
int changes_open(struct catalog *catalog, const bough_diff_options *filter,
                 struct changes **changes);
void changes_close(struct changes *changes); /* NULL is allowed */

void changes_start(struct changes *changes, struct ref before, struct ref after);

/* The directories have changed: goes on in these from where it was; from the same key, if `again`.
 */
void changes_resume(struct changes *changes, struct ref before, struct ref after, bool again);

/* BOUGH_NOT_FOUND, undescribed, after the last. */
int changes_next(struct changes *changes);
void changes_skip_bucket(struct changes *changes);

static inline bool changes_on_key(const struct changes *changes)
{
    return changes->place == CHANGES_AT_KEY;
}

/* Counts the keys that differ, but no more than `most`. */
int changes_count(struct changes *changes, uint64_t most, uint64_t *count);

/* Whether two directories hold different data; they may be laid out differently and not. */
int directories_differ(struct catalog *catalog, struct ref a, struct ref b, bool *differ);

#endif
