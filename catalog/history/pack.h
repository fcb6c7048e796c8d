/* When commits are packed, and when they are made whole again. None of it changes what any commit
 * holds, and in format 1 all of it does nothing.
 *
 * 1. A commit stays whole while it is held, and while two states grew from its snapshot, which then
 *    has to stay anyway. So does one that differs so much from its child that its pages cost no
 *    more, and one that was merged, while it is a merge base of two branches.
 * 2. Any other is packed: an undo from one of its children, its carrier, stands for its snapshot.
 * 3. The undo is written when the child is made, if that is on the same branch. Packing is then
 *    only dropping the snapshot, which usually happens before its pages were ever written.
 * 4. Before a carrier is deleted or pruned, a commit that it carries and that stays is made whole.
 *
 * Every worktree must have been stored. All may flush. */
#ifndef CATALOG_HISTORY_PACK_H
#define CATALOG_HISTORY_PACK_H

#include "catalog/history/commit.h"

/* For a new commit: writes the undo to its first parent, if it goes on where that one's branch left
 * off. The commit's chain may change. */
int pack_follow(struct catalog *catalog, struct commit *commit);

/* For a new head, if it is a merge: its source is now the merge base, and is made whole. The bases
 * that this supersedes are packed. */
int pack_follow_merge(struct catalog *catalog, const struct commit *merge);

/* Notes a commit that may have lost its last reason to stay whole. */
int pack_consider(struct catalog *catalog, uint64_t id);

/* Packs those that were noted, if they need not stay whole. No scratch worktree may be based on one
 * of them. */
int pack_loose(struct catalog *catalog);

/* Gives a packed commit a snapshot again. It costs what changed between it and its anchor. */
int pack_make_whole(struct catalog *catalog, struct commit *commit);

/* The child through which a commit is read; 0 if it is not packed. */
int pack_find_carrier(struct catalog *catalog, uint64_t id, uint64_t *carrier);

/* Makes a commit whole if it is read through this child. */
int pack_lose_carrier(struct catalog *catalog, uint64_t id, uint64_t child);

/* For one that is being pruned or deleted: deletes the undos that lead to it and from it. */
int pack_leave_chain(struct catalog *catalog, const struct commit *commit);

#endif
