/* Reading what is left of a wreck's catalog into the notes. Indexes and counts are not read: the
 * new store gets its own. */
#ifndef RECOVERY_SALVAGE_INVENTORY_H
#define RECOVERY_SALVAGE_INVENTORY_H

#include "recovery/salvage/scene.h"

/* Also gives the new catalog the wreck's counters, raised to cover every id that was seen. */
int inventory_take(struct scene *scene);

#endif
