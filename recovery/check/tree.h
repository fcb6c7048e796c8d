/* The check of one tree: each page that it owns, in key order, and its values. What it has from its
 * base is only held against the base's tree. */
#ifndef RECOVERY_CHECK_TREE_H
#define RECOVERY_CHECK_TREE_H

#include "recovery/check/check.h"
#include "recovery/check/inheritance.h"

/* Pages that lie next to each other in the file. The leaves of buckets and the bytes of values are
 * read into one of these and checked where they land, since no one will ask the cache for them. */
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
    uint64_t base; /* an epoch */
    void *context;

    /* For each entry of a leaf that it owns; the key is in `site->range`. NULL for a bucket. */
    int (*on_entry)(void *context, const struct location *location, struct cell cell);

    /* Begins `inheritance`, when that is first needed; or sets `blind` if it cannot. If that tree
     * lacks the first thing inherited, later attempts offer others, and then BOUGH_NOT_FOUND. */
    int (*find_base)(struct tree_check *tree, unsigned attempt);
    struct inheritance *inheritance;
    bool base_sought;
    bool base_unusable; /* what it inherits cannot be checked any more */

    uint64_t own_entries;
    bool damaged;
};

/* `root` may be null. */
int check_tree(struct tree_check *tree, struct ref root);

#endif
