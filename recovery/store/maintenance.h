/* Giving space back: after a commit, on request, and at close. */
#ifndef RECOVERY_STORE_MAINTENANCE_H
#define RECOVERY_STORE_MAINTENANCE_H

#include "recovery/store/store.h"

/* These need the turn, and follow something whose outcome is settled. So their own failures are
 * left for the next write to meet. */
void maintenance_after_checkpoint(struct store *store);
void maintenance_release_log(struct store *store);
/* Also prunes what retention allows, and says whether there was anything. */
bool maintenance_after_full(struct store *store);

/* As bough_checkpoint, bough_compact and bough_close. They take the turn. */
int maintenance_checkpoint(struct store *store);
int maintenance_compact(struct store *store, uint64_t most, bough_progress_fn progress,
                        void *context, uint64_t *moved);
int maintenance_before_close(struct store *store);

#endif
