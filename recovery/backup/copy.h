/* What a backup and a salvage have in common: each writes a new store, which gets its name only
 * once all of it has been read back, and counts pages for its caller meanwhile. */
#ifndef RECOVERY_BACKUP_COPY_H
#define RECOVERY_BACKUP_COPY_H

#include "pager/system/new_file.h"
#include "recovery/backup/progress.h"
#include "recovery/store/store.h"

/* Opens the new store. `store` is to be freed by store_delete whatever this returns. */
int copy_open(const struct new_file *file, bough_options options, struct store **store);

/* Unless `rc` is a failure, the store is synced and closed: verifies every page of its trees, and
 * publishes it. Then ends the file, and gives the result of the whole copy. */
int copy_end(struct new_file *file, struct copy_progress *progress, int rc);

#endif
