/* The difference of two revisions of which at least one is packed.
 *
 * Each is followed to its anchor until the two meet, or both are whole. Only a key that an undo on
 * the way has, or in which the two whole states differ, can differ between the revisions. Each of
 * these candidates is looked up on both sides. */
#ifndef CATALOG_HISTORY_PACKED_DIFF_H
#define CATALOG_HISTORY_PACKED_DIFF_H

#include "catalog/directory_diff.h"
#include "catalog/history/revision.h"
#include "catalog/packed/scan.h"

struct packed_diff {
    /* The difference that it is on. */
    bough_change_kind kind;
    struct split_key key; /* with its bucket */
    struct bucket_info buckets[2];
    const struct cell *cells[2];

    struct revision_reader sides[2];
    struct list_reader reader;
    struct undo_scan undos;
    struct directory_diff *trees; /* of the two whole states; it has the filter too */
    struct ref directories[2];
    struct full_key tree_key; /* the candidate that `trees` is on; empty after the last */
    bool trees_lost;          /* it must find its place again */

    /* Whether it compares just two buckets, and where it is in them. If their names differ, the
     * second has undos of its own. */
    enum { PAIR_NONE, PAIR_AT_START, PAIR_AT_BUCKET, PAIR_AT_KEY, PAIR_AT_END } pair;
    struct name names[2]; /* of the bucket on each side */
    struct undo_scan other_undos;

    struct name bucket;    /* the last that was entered; empty at first */
    struct full_key bound; /* where the next candidate is sought */
    size_t start_size;
    uint8_t start[BOUGH_MAX_KEY]; /* a key of that bucket, no later than the bound */
    bool skipping;                /* the bound is the end of that bucket */
};

/* Keeps the pointer to `trees`. */
int packed_diff_open(struct catalog *catalog, struct directory_diff *trees,
                     struct packed_diff **diff);
void packed_diff_close(struct packed_diff *diff); /* NULL is allowed */

/* Takes two revisions, and goes on from where it was. */
int packed_diff_set(struct packed_diff *diff, struct revision before, struct revision after);

/* As changes_start_buckets. */
int packed_diff_set_pair(struct packed_diff *diff, struct revision before, bough_slice old_name,
                         struct revision after, bough_slice new_name);

/* Moves to the start; to the start of a bucket's keys; or to one of them, or just after it. */
void packed_diff_rewind(struct packed_diff *diff);
void packed_diff_move(struct packed_diff *diff, const struct name *bucket, const bough_slice *key,
                      bool inclusive);

/* BOUGH_NOT_FOUND, undescribed, after the last. */
int packed_diff_next(struct packed_diff *diff);
void packed_diff_skip_bucket(struct packed_diff *diff);

#endif
