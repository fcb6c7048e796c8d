/* Rebuilds the snapshots in the new store from the notes, oldest first and under their old
 * epochs. */
#ifndef RECOVERY_SALVAGE_SNAPSHOTS_H
#define RECOVERY_SALVAGE_SNAPSHOTS_H

#include "recovery/salvage/context.h"

/* After ancestry_mark. The snapshots name commits that commits_rebuild has yet to add. */
int snapshots_rebuild(struct salvage *salvage);

#endif
