/* What a sender tells a receiver about the commits still to come, so that it can pack history as it
 * arrives. Hints decide only how commits are stored, so wrong ones cost space and time, never data.
 *
 *   1 <- 3 <- 4     2 is a side commit, and its parent has a later child. So 1 stays whole until 3
 *   ^-- 2 <--'      has arrived, and 3 rather than 2 goes on with its chain. */
#ifndef CATALOG_BUNDLE_HINTS_H
#define CATALOG_BUNDLE_HINTS_H

#include "catalog/history/commit.h"

enum hint {
    HINT_SIDE = 1,        /* another child goes on with its first parent's chain */
    HINT_TAGGED = 2,      /* a tag for it follows */
    HINT_LATER_CHILD = 4, /* its first parent has one; the next bit says so of the second */
};

static inline uint8_t hint_later_child(size_t parent_index)
{
    return (uint8_t)(HINT_LATER_CHILD << parent_index);
}

struct hints {
    struct catalog *catalog;
    const struct bitset *sent;
    struct bitset sides;
    struct bitset tagged;
};

/* For a bundle of the commits in `sent`, which are `head` and some of its ancestors. The hints must
 * be closed whatever this returns. */
int hints_open(struct hints *hints, struct catalog *catalog, const struct bitset *sent,
               uint64_t head);
void hints_close(struct hints *hints);

/* For a commit that is no stub. */
int hints_of(const struct hints *hints, const struct commit *commit, uint8_t *bits);

/* Adds to `*bits` which of a commit's parents have a later child among those in `set`. */
int hints_add_later_children(struct catalog *catalog, const struct bitset *set,
                             const struct commit *commit, uint8_t *bits);

#endif
