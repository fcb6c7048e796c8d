/* Keeping a tree in shape as nodes fill and empty. Each call works on the path in the editor's
 * workspace, which is no longer valid afterwards. The first two need it copied down to the leaf. */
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
