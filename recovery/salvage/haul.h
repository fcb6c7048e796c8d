/* Bringing one value across from a wreck, in constant memory. */
#ifndef RECOVERY_SALVAGE_HAUL_H
#define RECOVERY_SALVAGE_HAUL_H

#include "catalog/bucket.h"
#include "recovery/salvage/wreck.h"

enum condition {
    VALUE_PRESENT, /* the bucket has just that already */
    VALUE_WHOLE,
    VALUE_TORN, /* only some of it can be read */
    VALUE_GONE
};

/* Reads all of it. `bucket` may be NULL. */
int haul_inspect(struct wreck *wreck, struct cell cell, struct bucket *bucket, bough_slice key,
                 enum condition *condition);

/* For one that is whole or torn. Zeros stand in for what cannot be read of a torn one. Failing
 * flash may not give a page twice: then a whole one becomes torn, and the bucket is left without
 * the key. Creates the bucket if need be. */
int haul_value(struct wreck *wreck, struct cell cell, struct bucket *bucket, bough_slice key,
               enum condition *condition);

/* The first page of a value that is of no use; BOUGH_NO_PAGE if they only do not fit together. */
int haul_find_damage(struct wreck *wreck, struct cell cell, uint64_t *page);

#endif
