/* Writing a store of format 2 anew in format 1, which release 1.0 can open.
 *
 * Commits are copied oldest first, and keep all of their rows but the epoch. Each starts as an
 * earlier commit's snapshot and gets only what differs, so versions share pages as if they had been
 * made in format 1. Branches and tags follow. */
#ifndef RECOVERY_BACKUP_UNPACK_H
#define RECOVERY_BACKUP_UNPACK_H

#include "catalog/catalog.h"
#include "recovery/backup/progress.h"

/* `target` is an edit of an empty store of format 1. BOUGH_INCOMPATIBLE if that cannot hold all of
 * the source. */
int unpack_catalog(struct catalog *source, struct catalog *target, struct copy_progress *progress);

#endif
