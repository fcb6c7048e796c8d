/* Upgrading a store to format 2, in place.
 *
 * Each step is one checkpoint, and other writers get their turns between steps. The first changes
 * only the format. The next ones convert the commits, oldest first; each frees room for a larger
 * one. The last ones pack what had to stay whole for lack of room, or because its child was made
 * during the upgrade. The rows themselves tell how far it has come, so nothing else records that.
 */
#ifndef RECOVERY_STORE_UPGRADE_H
#define RECOVERY_STORE_UPGRADE_H

#include "recovery/store/store.h"

/* As bough_upgrade. It takes the turn. */
int upgrade_store(struct store *store, bough_progress_fn progress, void *context,
                  uint64_t *converted);

#endif
