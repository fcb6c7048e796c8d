/* Reading what is left of a wreck's catalog into the notes. Indexes and counts are not read: the
 * new store gets its own. */
#ifndef RECOVERY_SALVAGE_CATALOG_SCAN_H
#define RECOVERY_SALVAGE_CATALOG_SCAN_H

#include "recovery/salvage/context.h"

/* Also gives the new catalog the wreck's counters, raised to cover every id that was seen. */
int catalog_scan(struct salvage *salvage);

#endif
