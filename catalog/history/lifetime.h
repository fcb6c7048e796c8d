/* How commits come and go. One stays while a branch's head or a tag holds it, or it has a child.
 * Every worktree must have been stored. */
#ifndef CATALOG_HISTORY_LIFETIME_H
#define CATALOG_HISTORY_LIFETIME_H

#include "catalog/history/commit_index.h"

/* Makes a whole commit of a worktree. The caller sets the uid, the two times, the holds, the owner
 * and the parents; `grew` says that the worktree grew from the first parent's snapshot. It packs
 * nothing: see pack_follow. */
int commit_add(struct worktree *worktree, struct commit *commit, bough_slice message, bool grew);

/* The part of that which writes the commit's rows, for one whose snapshot or undo is made in some
 * other way. The caller sets all but its depth and line. */
int commit_add_rows(struct catalog *catalog, struct commit *commit, bough_slice message, bool grew);

/* Adds a stub from another store, as a line of its own. The caller also sets its depth. */
int commit_add_stub(struct catalog *catalog, struct commit *stub);

/* Makes it a stub. Parents that were read through it become whole. May flush. */
int commit_strip(struct catalog *catalog, struct commit *commit);

/* Removes its rows, whatever refers to it. No commit that stays may be read through it. */
int commit_erase(struct catalog *catalog, struct commit *commit);

/* Deletes it if it has no hold and no child, and so its ancestors in turn. It may be a stub. The
 * caller follows it with pack_loose. May flush. */
int commit_delete_if_unneeded(struct catalog *catalog, uint64_t id);

/* Both allow id 0 but no stub, and may flush. Holding makes it whole. Releasing deletes what
 * nothing needs any more, and packs what need not be whole. */
int commit_hold(struct catalog *catalog, uint64_t id);
int commit_release(struct catalog *catalog, uint64_t id);

#endif
