/* Copying a revision, or a bucket or key of it, over a worktree, as an uncommitted change. */
#ifndef CATALOG_MERGE_RESTORE_H
#define CATALOG_MERGE_RESTORE_H

#include "catalog/history/revision.h"

/* As bough_restore. Every worktree must have been stored. A failure changes nothing. */
int restore_revision(struct worktree *target, struct revision source, const char *bucket,
                     const bough_slice *key);

#endif
