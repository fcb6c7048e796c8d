/* Keeping a tree in shape as nodes fill and empty. All calls work on the workspace's path, which
 * must have been copied down to the level, and leave it meaningless. */
#ifndef BTREE_BALANCE_H
#define BTREE_BALANCE_H

#include "btree/editor.h"

/* Adds an entry at the path's index in a leaf, shifting entries to a neighbour or splitting nodes
 * as need be. */
int balance_insert(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell);

/* After some entries have left a leaf: merges thin nodes, collapses the root. */
int balance_shrunk_leaf(struct editor *editor, struct tree *tree);

/* Takes the path's leaf, which need not have been copied, out of the tree. */
int balance_remove_leaf(struct editor *editor, struct tree *tree);

#endif
