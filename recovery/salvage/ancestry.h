/* What leads to what among the noted branches, commits and snapshots. A loss is reported with the
 * branches that it hits, and a hole is filled from a snapshot's heirs. */
#ifndef RECOVERY_SALVAGE_ANCESTRY_H
#define RECOVERY_SALVAGE_ANCESTRY_H

#include "recovery/salvage/context.h"

/* After the inventory: lists the oldest branches, notes each snapshot's heirs, and marks each
 * commit and snapshot with the branches whose history it is in. */
int ancestry_mark(struct salvage *salvage);

#endif
