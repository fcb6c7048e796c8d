/* Backup: copies the pages that one state of the store uses to a new file, in the same order but
 * without the free pages between them. Pages keep their births, so versions share the same pages in
 * the copy as in the original. */
#ifndef RECOVERY_BACKUP_BACKUP_H
#define RECOVERY_BACKUP_BACKUP_H

#include "recovery/backup/copy.h"

/* Implements bough_backup_as. To the store it is one more reader, so writers go on. A copy in a
 * newer format is then upgraded, and one in an older format is written by unpack.h instead. */
int backup_store(struct store *store, const char *path, uint32_t format,
                 struct copy_progress *progress);

#endif
