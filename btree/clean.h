/* Copying a page of a tree without any bytes of entries that were deleted or replaced.
 *
 * Such bytes stay in two places. A node keeps the cell of a removed entry until it needs the room.
 * An interior node keeps its separators, and each is the beginning of a key that may be gone. A
 * clean copy has the same entries and children, and every other byte in it is zero or follows from
 * the keys that are still below it. */
#ifndef BTREE_CLEAN_H
#define BTREE_CLEAN_H

#include "btree/node.h"
#include "pager/cache.h"

/* Cleaning an interior node reads the keys on either side of each separator. Versions of a node
 * have most of their children in common, so the cleaner remembers what it found. No page may
 * therefore be freed and reused while it is open. */
struct cleaner {
    const bough_allocator *allocator;
    struct view view;
    struct boundary *boundaries;
    size_t boundary_count;
    uint8_t key[KEY_BUFFER_BYTES];
    uint8_t below[KEY_BUFFER_BYTES];
    uint8_t above[KEY_BUFFER_BYTES];
};

/* For cleaning about `pages` pages. `cleaner` starts as zeros, and must be closed whatever this
 * returns. */
int cleaner_open(struct cleaner *cleaner, struct cache *cache, const bough_allocator *allocator,
                 uint64_t pages);
void cleaner_close(struct cleaner *cleaner);

/* Fills `to` with a clean copy of `page`, the page that `ref` names. The copy is not sealed. */
int clean_page(struct cleaner *cleaner, struct ref ref, const uint8_t *page, uint8_t *to);

#endif
