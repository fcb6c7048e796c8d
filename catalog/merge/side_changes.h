/* What one side changed from the base, with renames followed: as changes.h, but each bucket is
 * compared with the one that it continues, and comes under the name that it has after the merge.
 * Buckets that vanish are left out. */
#ifndef CATALOG_MERGE_SIDE_CHANGES_H
#define CATALOG_MERGE_SIDE_CHANGES_H

#include "catalog/merge/matching.h"

struct side_changes {
    /* The change that it is on, valid until the next call. Its bucket is `name`. */
    struct changes *current;
    struct name name;

    const struct matching *matching;
    enum side side;
    struct changes *by_name; /* the walk of the two directories */
    bool by_name_waits;      /* it is on a bucket that has not been given out yet */
    struct changes *by_slot; /* the walk of one followed bucket */
    uint32_t next_slot;
};

/* The renames must have been planned. `bucket`, unless NULL, is the only one to look at, and needs
 * a matching without slots. The walk must be closed whatever this returns. */
int side_changes_open(struct side_changes *walk, const struct matching *matching, enum side side,
                      const char *bucket);
void side_changes_close(struct side_changes *walk);

/* BOUGH_NOT_FOUND, undescribed, after the last. */
int side_changes_next(struct side_changes *walk);

/* Counts the keys that a side changed, but stops once there are `most`. */
int side_changes_count(const struct matching *matching, enum side side, uint64_t most,
                       uint64_t *count);

#endif
