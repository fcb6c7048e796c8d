/* Building the new store's branches, with their working states, and its tags. */
#ifndef RECOVERY_SALVAGE_BRANCHES_H
#define RECOVERY_SALVAGE_BRANCHES_H

#include "recovery/salvage/context.h"

/* After the commits. */
int branches_rebuild(struct salvage *salvage);

#endif
