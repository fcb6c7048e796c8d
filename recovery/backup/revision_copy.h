/* Giving a worktree of one store the data that a revision has in another, by writing into it only
 * what differs from a revision that it holds already. Buckets keep their ids, by which merges
 * follow renames, and a renamed bucket keeps its pages. */
#ifndef RECOVERY_BACKUP_REVISION_COPY_H
#define RECOVERY_BACKUP_REVISION_COPY_H

#include "catalog/history/revision.h"
#include "recovery/backup/progress.h"

/* The worktree has the data of `before`, and no pages of its own. Both revisions are the source's.
 * May flush. */
int revision_copy(struct worktree *worktree, struct catalog *source, struct revision before,
                  struct revision after, struct copy_progress *progress);

#endif
