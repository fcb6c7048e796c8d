/* A walk through the leaves of one tree of a damaged store, in key order, that goes on past damage.
 * A node counts as damaged unless its keys lie in the range that its parent gives it, so no file
 * can make the walk visit a leaf twice.
 *
 * It is apart from btree/walk.h, which knows no keys and stops at the first damage, and from
 * recovery/check/tree.h, which visits a page only for the one tree that owns it. */
#ifndef RECOVERY_SALVAGE_TOLERANT_WALK_H
#define RECOVERY_SALVAGE_TOLERANT_WALK_H

#include "btree/search.h"
#include "recovery/salvage/damaged_store.h"
#include "recovery/salvage/key_range.h"

struct subtree {
    struct ref ref;
    unsigned level; /* ANY_LEVEL for a root */
    struct key_range range;
};

/* False if there may be nodes below its root. */
static inline bool subtree_is_leaf(const struct subtree *subtree)
{
    return subtree->level == 0 || ref_is_childless(subtree->ref);
}

struct tolerant_walk {
    struct damaged_store *damaged;
    struct key_range wanted; /* subtrees wholly outside it are skipped */
    struct ref known;        /* so are those that this tree has too, with the same range */
    int (*on_leaf)(void *context, const struct subtree *subtree, const uint8_t *leaf);
    int (*on_damage)(void *context, const struct subtree *subtree); /* may be NULL */
    void *context;
};

/* `root` may be null. The callbacks may use the damaged store's view, and start other walks. */
int tolerant_walk(const struct tolerant_walk *walk, struct ref root);

#endif
