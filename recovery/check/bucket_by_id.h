/* Finding a bucket by its id. */
#ifndef RECOVERY_CHECK_BUCKET_BY_ID_H
#define RECOVERY_CHECK_BUCKET_BY_ID_H

#include "catalog/worktree.h"

/* The bucket with this tree id: under `*name` if it is there, and else under the name to which that
 * is then set. BOUGH_NOT_FOUND, undescribed. */
int bucket_by_id(struct view *view, struct ref directory, uint32_t id, struct name *name,
                 struct bucket_info *info);

/* The first with this id whose name is after `*name`, which may be empty. Ids can come round again,
 * so several may have one. */
int bucket_by_id_next(struct view *view, struct ref directory, uint32_t id, struct name *name,
                      struct bucket_info *info);

#endif
