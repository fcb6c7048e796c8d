/* The one walk over a tree of trees: through children, nested trees and overflow pages alike. */
#ifndef BTREE_WALK_H
#define BTREE_WALK_H

#include "btree/overflow.h"

/* Deeper than a catalog, a directory, a bucket and a value can go together. */
enum { WALK_DEEPEST = 3 * MAX_HEIGHT + OVERFLOW_MAX_LEVELS + 1 };

/* A place among the references of a page; at first all zeros. */
struct ref_scan {
    size_t entry;
    size_t within;
};

/* The offset of the next reference that is not null, or 0 after the last. */
size_t page_next_ref(const uint8_t *page, struct ref_scan *scan);

bool page_is_childless(const uint8_t *page);

/* Copies a page with zeros in a node's gap, which may hold anything that was in the frame before.
 * The cells of removed entries stay; see clean.h. */
void page_copy_clean(uint8_t *to, const uint8_t *from);

struct walk {
    struct view *view;
    uint64_t floor; /* pages born no later than this are left out, with all below them */
    /* Before a page's children; clearing `*wanted` leaves it out too. May be NULL. */
    int (*enter)(void *context, struct ref ref, bool *wanted);
    /* After them. It may use the view. May be NULL. */
    int (*leave)(void *context, struct ref ref);
    void *context;
};

/* `root` may be null. A page that is shared is entered each time that it is met. */
int walk_tree(const struct walk *walk, struct ref root);

#endif
