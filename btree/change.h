/* Putting and deleting entries. An overflow value goes with its entry; a nested tree is the
 * caller's to release. After any failure other than BOUGH_NOT_FOUND the tree may be half changed,
 * and the edit's scope must be undone. */
#ifndef BTREE_CHANGE_H
#define BTREE_CHANGE_H

#include "btree/editor.h"

/* The key and the cell together are at most MAX_INLINE bytes, and may lie in the tree itself. */
int tree_put(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell);

/* Where a key is in a tree, or would be. The path to it is in the editor's workspace. */
struct tree_position {
    bough_slice key;
    bool found;
    struct cell cell; /* if found; valid until the editor's view moves */
};

/* The two halves of tree_put, for a caller that wants to see the old cell first. Nothing may use
 * the editor's workspace between them. */
int tree_locate(struct editor *editor, const struct tree *tree, bough_slice key,
                struct tree_position *position);
int tree_put_at(struct editor *editor, struct tree *tree, const struct tree_position *position,
                struct cell cell);

/* BOUGH_NOT_FOUND, undescribed. */
int tree_delete(struct editor *editor, struct tree *tree, bough_slice key);

/* Deletes from the first leaf that has keys in [from, *to); a leaf wholly in the range goes without
 * being copied. BOUGH_NOT_FOUND once none is left. The bounds may not lie in the tree. */
int tree_delete_some(struct editor *editor, struct tree *tree, bough_slice from,
                     const bough_slice *to);

#endif
