/* Backup: the pages that one state reaches, copied in their order and without the gaps. They keep
 * their births, so versions share just what they did. */
#ifndef RECOVERY_BACKUP_BACKUP_H
#define RECOVERY_BACKUP_BACKUP_H

#include "recovery/backup/copy.h"

/* As bough_backup. It is one more reader of the store. */
int backup_store(struct store *store, const char *path, struct copy_progress *progress);

#endif
