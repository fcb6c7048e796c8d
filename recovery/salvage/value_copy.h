/* Bringing one value across from a wreck, in constant memory. */
#ifndef RECOVERY_SALVAGE_VALUE_COPY_H
#define RECOVERY_SALVAGE_VALUE_COPY_H

#include "catalog/bucket.h"
#include "recovery/salvage/damaged_store.h"

enum value_condition {
    VALUE_PRESENT, /* the bucket has just that already */
    VALUE_WHOLE,
    VALUE_PARTIAL, /* only some of it can be read */
    VALUE_LOST
};

/* Reads all of it. `bucket` may be NULL. */
int value_copy_inspect(struct damaged_store *damaged, struct cell cell, struct bucket *bucket,
                       bough_slice key, enum value_condition *condition);

/* For one that is whole or torn. Zeros stand in for what cannot be read of a torn one. Failing
 * flash may not give a page twice: then a whole one becomes torn, and the bucket is left without
 * the key. Creates the bucket if need be. */
int value_copy_write(struct damaged_store *damaged, struct cell cell, struct bucket *bucket,
                     bough_slice key, enum value_condition *condition);

/* The first page of a value that is of no use; BOUGH_NO_PAGE if they only do not fit together. */
int value_copy_find_damage(struct damaged_store *damaged, struct cell cell, uint64_t *page);

#endif
