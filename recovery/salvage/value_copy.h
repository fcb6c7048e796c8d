/* Copies one value from a damaged store to a bucket of the new one, in constant memory. */
#ifndef RECOVERY_SALVAGE_VALUE_COPY_H
#define RECOVERY_SALVAGE_VALUE_COPY_H

#include "catalog/bucket.h"
#include "recovery/salvage/damaged_store.h"

enum value_condition {
    VALUE_PRESENT, /* the bucket has this very value already */
    VALUE_WHOLE,
    VALUE_PARTIAL, /* only some of it can be read */
    VALUE_LOST
};

/* Reads the whole value to learn its condition. `bucket` may be NULL. */
int value_copy_inspect(struct damaged_store *damaged, struct cell cell, struct bucket *bucket,
                       bough_slice key, enum value_condition *condition);

/* Puts a value that was found whole or partial, and creates the bucket if need be. Zeros stand in
 * for the unreadable pages of a partial one. Failing flash may not give a page twice: then
 * `*condition` changes from whole to partial, and the bucket is left without the key. */
int value_copy_write(struct damaged_store *damaged, struct cell cell, struct bucket *bucket,
                     bough_slice key, enum value_condition *condition);

/* The first unreadable page of a value, or BOUGH_NO_PAGE if all are sound but do not fit
 * together. */
int value_copy_find_damage(struct damaged_store *damaged, struct cell cell, uint64_t *page);

#endif
