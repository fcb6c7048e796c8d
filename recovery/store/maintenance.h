/* Giving space back: after a commit, on request, and at close. */
#ifndef RECOVERY_STORE_MAINTENANCE_H
#define RECOVERY_STORE_MAINTENANCE_H

#include "recovery/store/store.h"

/* The next three need the turn. Each follows a transaction whose result is already decided, so it
 * reports no failure of its own: the next write will meet that. */

/* Shortens the file, and compacts it if enough of it is free. */
void maintenance_after_checkpoint(struct store *store);

/* Checkpoints without leaving a log, which frees the log's pages and those that its transactions
 * retired. */
void maintenance_release_log(struct store *store);

/* Releases the log, and prunes what retention allows. Returns whether it pruned anything. */
bool maintenance_after_full(struct store *store);

/* As bough_checkpoint, bough_compact and bough_close. They take the turn. */
int maintenance_checkpoint(struct store *store);
int maintenance_compact(struct store *store, uint64_t max_pages, bough_progress_fn progress,
                        void *context, uint64_t *moved);
int maintenance_before_close(struct store *store);

#endif
