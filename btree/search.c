#include "btree/search.h"

int path_find(struct path *path, struct view *view, struct ref root, bough_slice key,
              const uint8_t **leaf, bool *found)
{
    int rc = node_fetch(view, root, ANY_LEVEL, leaf);
    if (rc)
        return rc;
    struct ref ref = root;
    path->root_level = page_level(*leaf);
    const bool likely_cold = node_tree(*leaf) >= FIRST_DATA_TREE;
    for (unsigned level = path->root_level; level > 0; level--) {
        const size_t index = node_route(*leaf, key);
        path->steps[level] = (struct step){ref, index};
        ref = node_child(*leaf, index);
        if (level == 1 && likely_cold)
            cache_prefetch(view->cache, ref, PREFETCH_PASSING);
        else if (level == 2 && likely_cold)
            cache_prefetch(view->cache, ref, PREFETCH_KEPT);
        rc = node_fetch(view, ref, level - 1, leaf);
        if (rc)
            return rc;
    }
    path->steps[0] = (struct step){ref, node_search(*leaf, key, found)};
    return BOUGH_OK;
}

int tree_get(struct view *view, struct ref root, bough_slice key, struct cell *cell)
{
    if (ref_is_null(root))
        return BOUGH_NOT_FOUND;
    struct path path;
    const uint8_t *leaf;
    bool found;
    const int rc = path_find(&path, view, root, key, &leaf, &found);
    if (rc || !found)
        return rc ? rc : BOUGH_NOT_FOUND;
    *cell = node_entry(leaf, path.steps[0].index).cell;
    return BOUGH_OK;
}
