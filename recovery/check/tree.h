/* Checks one tree: each page that it owns, in key order, with its overflow values. A page that is
 * no newer than the tree's base is shared with the base, and is left to inheritance.h.
 *
 * It does not use btree/walk.h, which stops at the first damage, reads through the cache, and does
 * not know the level and the range of keys that each page must have. */
#ifndef RECOVERY_CHECK_TREE_H
#define RECOVERY_CHECK_TREE_H

#include "recovery/check/check.h"
#include "recovery/check/inheritance.h"

/* A run of adjacent pages, read with one call. The leaves of buckets and the data of overflow
 * values are checked here and bypass the cache, since nothing will read them again. */
struct window {
    struct buffer pages;
    struct extent loaded;
};

struct windows {
    struct window leaves;
    struct window values;
};

struct tree_check {
    struct check *check;
    struct windows *windows;
    uint32_t id;
    uint64_t base; /* the epoch of the base snapshot, or 0 */
    void *context;

    /* Called for each entry of each leaf that the tree owns, with the key in `location->range`. It
     * is NULL for a bucket, and set for the trees of the catalog and for directories. */
    int (*on_entry)(void *context, const struct location *location, struct cell cell);

    /* Called at the first shared page, to begin `inheritance` on the base's tree, or else to set
     * `base_unusable`. If that tree lacks the page, it is called again with the next `attempt` to
     * offer another, until it gives BOUGH_NOT_FOUND. */
    int (*find_base)(struct tree_check *tree, unsigned attempt);
    struct inheritance *inheritance;
    bool base_sought;
    bool base_unusable; /* the shared pages cannot be checked any more */

    uint64_t own_entries;
    bool damaged;
};

/* `root` may be null. */
int check_tree(struct tree_check *tree, struct ref root);

#endif
