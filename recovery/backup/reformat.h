/* The parts of a backup that change its format. Each works on the draft as a store of its own, with
 * a quarter as much cache as the original has, and leaves it synced and closed. */
#ifndef RECOVERY_BACKUP_REFORMAT_H
#define RECOVERY_BACKUP_REFORMAT_H

#include "recovery/backup/copy.h"

/* Writes a pinned state of the original to an empty draft, in format 1. */
int reformat_down(struct pager *original, const struct roots *roots, const struct new_file *file,
                  struct copy_progress *progress);

/* Upgrades a draft that holds a copy in format 1. */
int reformat_up(struct pager *original, const struct new_file *file,
                struct copy_progress *progress);

#endif
