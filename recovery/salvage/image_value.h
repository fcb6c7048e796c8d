/* The value that a saved before-image stands for, as a cell that can be put in a bucket. */
#ifndef RECOVERY_SALVAGE_IMAGE_VALUE_H
#define RECOVERY_SALVAGE_IMAGE_VALUE_H

#include "btree/value.h"
#include "catalog/packed/undo.h"
#include "recovery/salvage/notes.h"

/* Its cells point into it, so it must not move. */
struct image_value {
    struct notes *notes;
    struct image image;
    struct computed_value computed;
    struct delta delta;
    struct buffer instructions;
    struct cell base;
    uint8_t base_bytes[MAX_INLINE];
};

/* `value` starts as zeros. */
void image_value_open(struct image_value *value, struct notes *notes);
void image_value_close(struct image_value *value);

/* For `value->image`, which is not absent. `later` is the key's value in the later commit, or NULL.
 * BOUGH_CORRUPT if any byte of the value is not to be had. */
int image_value_load(struct image_value *value, const struct cell *later, struct cell *cell);

/* The image's own bytes: the value, or the delta. */
struct cell image_value_bytes(struct image_value *value);

#endif
