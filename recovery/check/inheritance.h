/* Checks the subtrees that a tree shares with its base, without reading them again: the base has
 * been checked already. Here the tree is called the heir.
 *
 * The heir's shared subtrees must occur in the base's tree in the same order, so one pass over the
 * base finds them all. If the base has the leaves A B C D and the heir has A X D, the pass matches
 * A, reads B and C, and matches D. It reads only what the heir has dropped, and the base's count
 * less the dropped entries is the number of shared ones.
 *
 * The pass is no btree/walk.h, because the check of the heir drives it one step at a time. Nor is
 * it a cursor, which would go down into every subtree.
 *
 * BOUGH_CORRUPT from any call means that the base is damaged, and says nothing of the heir. */
#ifndef RECOVERY_CHECK_INHERITANCE_H
#define RECOVERY_CHECK_INHERITANCE_H

#include "btree/search.h"
#include "catalog/worktree.h"
#include "recovery/check/range.h"

struct inheritance {
    struct view view;
    struct ref root; /* of the base's tree */
    struct path path;
    unsigned level;      /* of the subtree that the path leads to */
    bool begun;          /* the pass has started */
    uint64_t dropped;    /* entries of the base that were passed over */
    uint64_t reads_left; /* a limit, as a damaged base may repeat a page */
    uint8_t keys[2][KEY_BUFFER_BYTES];
};

/* The view must be open. */
void inheritance_begin(struct inheritance *inheritance, struct ref root, uint64_t page_count);

/* Finds the heir's next shared subtree in the base. `*fault` is NULL, or says why the heir cannot
 * have it at this level and for this range. */
int inheritance_match(struct inheritance *inheritance, struct ref ref, unsigned level,
                      const struct range *range, const char **fault);

/* A shortcut after the child at `*index` of the heir's `node` has matched: moves `*index` over the
 * following children that the base has too, between the same keys. */
int inheritance_skip(struct inheritance *inheritance, const uint8_t *node, size_t *index);

/* After the last match: completes `dropped`. */
int inheritance_end(struct inheritance *inheritance);

/* Whether the base has the same key and cell as an entry of the heir's leaf. */
int inheritance_has_entry(struct inheritance *inheritance, const uint8_t *leaf, size_t index,
                          bool *has);

#endif
