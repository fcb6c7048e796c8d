/* The keys on which two trees differ, in order, without reading the pages that they share. */
#ifndef BTREE_DIFF_H
#define BTREE_DIFF_H

#include "btree/cursor.h"

struct tree_diff {
    struct cursor before;
    struct cursor after;
    const bough_slice *end; /* stop at this key; may be NULL */

    /* The difference that it is on. A side that lacks the key is NULL. */
    bough_slice key;
    const struct cell *old_cell;
    const struct cell *new_cell;
};

/* The diff must be closed whatever this returns. */
int tree_diff_open(struct tree_diff *diff, struct cache *cache);
void tree_diff_close(struct tree_diff *diff);

/* Both go to a difference, or give BOUGH_NOT_FOUND, undescribed. `from` may not be the diff's own
 * key. Nested cells always differ, unless their leaf is shared. */
int tree_diff_start(struct tree_diff *diff, struct ref before, struct ref after, bough_slice from,
                    bool inclusive);
int tree_diff_next(struct tree_diff *diff);

#endif
