/* The difference of two revisions, by bucket and key. A bucket comes first, and then those of its
 * keys that differ. It costs what differs, not what the two share. */
#ifndef CATALOG_HISTORY_CHANGES_H
#define CATALOG_HISTORY_CHANGES_H

#include "catalog/directory_diff.h"
#include "catalog/history/revision.h"

struct changes {
    /* The change that it is on, valid until the next call. The two buckets are as they were when it
     * came to them. */
    bough_change_kind kind; /* or BUCKET_ENTERED */
    struct name bucket;
    struct bucket_info old_bucket; /* empty where there is none; see revision_get_bucket */
    struct bucket_info new_bucket;
    bough_slice key;
    const struct cell *old_cell; /* NULL on a side that lacks the key */
    const struct cell *new_cell;

    struct catalog *catalog;
    struct directory_diff diff;
    struct packed_diff *packed; /* made when it is first needed */
    bool uses_packed;
    bool old_is_whole;

    /* Where it is, for changes_resume. */
    enum { CHANGES_AT_START, CHANGES_AT_CHANGE, CHANGES_PAST_BUCKET } place;
    uint8_t key_bytes[BOUGH_MAX_KEY];
};

/* `filter` may be NULL, and must have been checked. */
int changes_open(struct catalog *catalog, const bough_diff_options *filter,
                 struct changes **changes);
void changes_close(struct changes *changes); /* NULL is allowed */

int changes_start(struct changes *changes, struct revision before, struct revision after);

/* The same for two commits, of which either may be 0. BOUGH_PRUNED. */
int changes_between(struct changes *changes, uint64_t before, uint64_t after);

/* Compares just one bucket of `before` with one of `after`, whatever their names. An empty name, or
 * one that the revision lacks, stands for no bucket. The walk gives a change of bucket, whose
 * `bucket` is not set, and then the keys; it cannot be resumed. */
int changes_start_buckets(struct changes *changes, struct revision before, bough_slice old_name,
                          struct revision after, bough_slice new_name);

/* The revisions have changed or gone stale. It goes on in these from where it was, or from the same
 * key if `again`. */
int changes_resume(struct changes *changes, struct revision before, struct revision after,
                   bool again);

/* BOUGH_NOT_FOUND, undescribed, after the last. */
int changes_next(struct changes *changes);
void changes_skip_bucket(struct changes *changes);

static inline bool changes_on_key(const struct changes *changes)
{
    return changes->kind >= BOUGH_KEY_ADDED && changes->kind <= BOUGH_KEY_CHANGED;
}

/* The root of the bucket's old tree, if that alone holds its old keys; else null. */
struct ref changes_old_root(const struct changes *changes);

/* The leaf of the old side in which a key that differs is, or would be near; null if unknown. */
struct ref changes_old_leaf(const struct changes *changes);

/* Counts the keys that differ, but no more than `most`. */
int changes_count(struct changes *changes, uint64_t most, uint64_t *count);

/* Whether two revisions hold different data; they may be laid out differently and not. */
int revisions_differ(struct catalog *catalog, struct revision a, struct revision b, bool *differ);

#endif
