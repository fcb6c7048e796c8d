/* The changes of one commit in a bundle: what turns one directory's data into another's. */
#ifndef CATALOG_BUNDLE_PATCH_H
#define CATALOG_BUNDLE_PATCH_H

#include "catalog/bundle/stream.h"
#include "catalog/history/changes.h"

/* `changes` has been started. */
int patch_write(struct bundle_writer *writer, struct changes *changes, struct cache *cache);

/* Leaves the worktree stored, and may flush. After a failure, a savepoint from before must be
 * undone. */
int patch_apply(struct bundle_reader *reader, struct worktree *worktree);

int patch_skip(struct bundle_reader *reader);

#endif
