/* Applies what is left of one undo to a scratch worktree, and notes the entries of the undo that
 * the new store is to have.
 *
 * 1. The worktree has no entry that its commit lacked, before and after. So a key whose
 *    before-image is lost is taken out, and so is every key that could lie in a gap. And where the
 *    worktree has a delta's base, that is the right one.
 * 2. The new undo is just the difference between the two states, whatever the old one said. */
#ifndef RECOVERY_SALVAGE_UNDO_APPLY_H
#define RECOVERY_SALVAGE_UNDO_APPLY_H

#include "recovery/salvage/links.h"

/* It can serve one undo after another. */
struct undo_applier;

int undo_applier_open(struct salvage *salvage, struct undo_applier **applier);
void undo_applier_close(struct undo_applier *applier); /* NULL is allowed */

/* Reports what is lost, unless the parent is whole. Stores the worktree. */
int undo_apply(struct undo_applier *applier, struct worktree *worktree, const struct link *link,
               const struct noted_commit *parent);

/* A NOTE_UNDO_ENTRY is the size of a full key, that key, and the entry's data. An image in it still
 * refers to the old undo's payload. */
void undo_entry_split(bough_slice note, bough_slice *key, bough_slice *data);

#endif
