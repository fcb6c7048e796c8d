/* Doing a record's operations again, by the same calls that did them first. */
#ifndef RECOVERY_REDO_H
#define RECOVERY_REDO_H

#include "catalog/worktree.h"
#include "wal/record.h"

/* In a worktree of the record's branch, which is left stored. BOUGH_CORRUPT if one is refused. */
int redo_operations(struct worktree *worktree, struct record_reader *reader);

/* Opens the record's branch for that. */
int redo_record(struct catalog *catalog, struct record_reader *reader);

#endif
