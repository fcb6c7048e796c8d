/* The steps that a backup and a salvage share. Each writes a new store under a temporary name, and
 * gives it its true name only once all of it has been read back. */
#ifndef RECOVERY_BACKUP_COPY_H
#define RECOVERY_BACKUP_COPY_H

#include "pager/system/new_file.h"
#include "recovery/backup/progress.h"
#include "recovery/store/store.h"

/* Opens the new store. `store` is to be freed by store_delete whatever this returns. */
int copy_open(const struct new_file *file, bough_options options, struct store **store);

/* If `rc` is BOUGH_OK, compacts and syncs a new store that was written by edits. In any case
 * deletes `store`, and returns the result. */
int copy_close(struct store *store, int rc);

/* If `rc` is BOUGH_OK, reads back every page of the new store's trees and publishes the file; the
 * store must be synced and closed. In any case ends `file`, and returns the result of the whole
 * copy. */
int copy_end(struct new_file *file, struct copy_progress *progress, int rc);

#endif
