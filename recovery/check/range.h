/* The range of keys that a subtree may hold. Its ends are entries of nodes, which the caller keeps
 * in memory. The check makes a range for every child and seldom needs the keys, so unlike
 * recovery/salvage/key_range.h this copies none until it is asked. */
#ifndef RECOVERY_CHECK_RANGE_H
#define RECOVERY_CHECK_RANGE_H

#include "btree/node.h"

struct bound {
    const uint8_t *node; /* NULL for no bound */
    size_t index;
};

/* [from, to); or one key alone, if both are the same entry. */
struct range {
    struct bound from;
    struct bound to;
};

/* `storage` has KEY_BUFFER_BYTES bytes. */
static inline bough_slice bound_key(struct bound bound, uint8_t *storage)
{
    return (bough_slice){storage, node_key(bound.node, bound.index, storage)};
}

static inline int bound_compare(struct bound a, struct bound b,
                                uint8_t storage[2][KEY_BUFFER_BYTES])
{
    return slice_compare(bound_key(a, storage[0]), bound_key(b, storage[1]));
}

static inline struct range range_of_entry(const uint8_t *leaf, size_t index)
{
    return (struct range){{leaf, index}, {leaf, index}};
}

static inline bool range_is_entry(const struct range *range)
{
    return range->from.node && range->to.node == range->from.node &&
           range->to.index == range->from.index;
}

static inline struct range range_of_child(const struct range *range, const uint8_t *node,
                                          size_t index)
{
    return (struct range){index > 0 ? (struct bound){node, index} : range->from,
                          index + 1 < page_count(node) ? (struct bound){node, index + 1}
                                                       : range->to};
}

#endif
