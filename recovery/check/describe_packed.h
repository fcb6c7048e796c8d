/* The rows of chains in words. Each is decoded alone, without the rows that it refers to. */
#ifndef RECOVERY_CHECK_DESCRIBE_PACKED_H
#define RECOVERY_CHECK_DESCRIBE_PACKED_H

#include "recovery/check/description.h"

/* It adds nothing and returns false if the row is none of theirs, or has a wrong shape. */
bool say_packed_row(struct description *out, bough_slice key, struct cell cell);

/* Follows the row's line with one for each entry of a chunk, or each run of an index. */
void put_packed_parts(struct description *out, bough_slice key, struct cell cell);

#endif
