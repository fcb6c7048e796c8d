/* Ranges of keys, whose ends are slices. A salvage compares them with keys from several trees and
 * from two stores, so it cannot use recovery/check/range.h, whose ends are entries of nodes that
 * must stay in memory. */
#ifndef RECOVERY_SALVAGE_KEY_RANGE_H
#define RECOVERY_SALVAGE_KEY_RANGE_H

#include "pager/base/bytes.h"

/* The keys in [*from, *to); NULL is no bound. */
struct key_range {
    const bough_slice *from;
    const bough_slice *to;
};

bool key_range_has(struct key_range range, bough_slice key);
bool key_range_is_empty(struct key_range range);
/* The intersection, which points to the ends of `a` and `b`. */
struct key_range key_range_common(struct key_range a, struct key_range b);

#endif
