/* Reads what is left of a damaged store's catalog into the notes: its branches, tags, commits,
 * messages and snapshots. Indexes and counts are not read, since the new store builds its own. */
#ifndef RECOVERY_SALVAGE_CATALOG_SCAN_H
#define RECOVERY_SALVAGE_CATALOG_SCAN_H

#include "recovery/salvage/context.h"

/* Also gives the new catalog the old one's counters, raised to cover every id that was seen. */
int catalog_scan(struct salvage *salvage);

#endif
