/* Finding a key in a tree. Each step down must reach a node exactly one level lower, so no file can
 * lead a search in circles. */
#ifndef BTREE_SEARCH_H
#define BTREE_SEARCH_H

#include "btree/node.h"
#include "pager/cache.h"

enum { ANY_LEVEL = MAX_HEIGHT };

static inline int node_fetch(struct view *view, struct ref ref, unsigned level,
                             const uint8_t **node)
{
    const int rc = view_fetch(view, ref, node);
    if (rc == BOUGH_OK &&
        (page_kind(*node) != PAGE_NODE || (level != ANY_LEVEL && page_level(*node) != level)))
        return page_damaged(ref, "it is not the node that belongs there");
    return rc;
}

/* The nodes from the root to an entry, by level: step 0 is the leaf. */
struct path {
    unsigned root_level;
    struct step {
        struct ref ref;
        size_t index;
    } steps[MAX_HEIGHT];
};

/* Leads to where the key is, or would be, in a tree that is not empty. The view holds the leaf. */
int path_find(struct path *path, struct view *view, struct ref root, bough_slice key,
              const uint8_t **leaf, bool *found);

/* The cell is valid as long as the view's page. BOUGH_NOT_FOUND, undescribed. */
int tree_get(struct view *view, struct ref root, bough_slice key, struct cell *cell);

#endif
