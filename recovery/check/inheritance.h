/* Checks what a tree shares with its base, which has been checked itself, without reading it.
 *
 * The subtrees that it inherits must come up in the base's tree in the same order, so one pass over
 * the base finds them all. What that pass has to read is just what the heir has dropped, and the
 * base's count less those entries is the count of all that is shared.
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
    bool begun;          /* something has been looked for */
    uint64_t dropped;    /* entries of the base that were passed over */
    uint64_t reads_left; /* a damaged base may name one page over and over */
    uint8_t keys[2][KEY_BUFFER_BYTES];
};

/* The view must be open. */
void inheritance_begin(struct inheritance *inheritance, struct ref root, uint64_t page_count);

/* Moves on to the next subtree that the heir has. `*fault` is NULL, or what is wrong with that. */
int inheritance_match(struct inheritance *inheritance, struct ref ref, unsigned level,
                      const struct range *range, const char **fault);

/* After a match of the node's child at `*index`: moves that over the next ones that the base has
 * between the very same keys. */
int inheritance_skip(struct inheritance *inheritance, const uint8_t *node, size_t *index);

/* After the last match: completes `dropped`. */
int inheritance_end(struct inheritance *inheritance);

/* Whether the base has this very cell for the key of a leaf's entry. */
int inheritance_has_entry(struct inheritance *inheritance, const uint8_t *leaf, size_t index,
                          bool *has);

#endif
