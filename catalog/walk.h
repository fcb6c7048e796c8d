/* A walk through every page that a catalog leads to, and so through all the trees of a store. */
#ifndef CATALOG_WALK_H
#define CATALOG_WALK_H

#include "btree/walk.h"
#include "pager/superblock.h"

static inline int catalog_walk(const struct walk *walk, const struct roots *roots)
{
    const int rc = walk_tree(walk, roots->history);
    return rc ? rc : walk_tree(walk, roots->names);
}

#endif
