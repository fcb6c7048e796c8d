/* Finds a bucket in a directory by its tree id, which stays the same when it is renamed. Both calls
 * give BOUGH_NOT_FOUND, with no message, if there is none. */
#ifndef RECOVERY_CHECK_BUCKET_BY_ID_H
#define RECOVERY_CHECK_BUCKET_BY_ID_H

#include "catalog/worktree.h"

/* Tries `*name` first, and then searches the directory and sets `*name` to what it finds. */
int bucket_by_id(struct view *view, struct ref directory, uint32_t id, struct name *name,
                 struct bucket_info *info);

/* The first bucket with this id whose name sorts after `*name`, which may be empty. Ids can wrap
 * around, so several buckets may have the same one. */
int bucket_by_id_next(struct view *view, struct ref directory, uint32_t id, struct name *name,
                      struct bucket_info *info);

#endif
