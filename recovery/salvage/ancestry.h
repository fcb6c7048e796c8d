/* Works out how the noted branches, commits and snapshots descend from each other. A report needs
 * that to name the branches that a loss affects, and descendant.h to find a snapshot's heirs. */
#ifndef RECOVERY_SALVAGE_ANCESTRY_H
#define RECOVERY_SALVAGE_ANCESTRY_H

#include "recovery/salvage/context.h"

/* After catalog_scan: fills `salvage->listed`, notes each snapshot's heirs, and marks each commit
 * and snapshot with the branches whose history it is in. */
int ancestry_mark(struct salvage *salvage);

#endif
