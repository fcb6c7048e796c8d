/* Goes back from each rebuilt anchor through the packed commits that are read from it, with the
 * data of one after another in a scratch worktree. That verifies every undo, and shows what it must
 * be in the new store, where both its commits may lack keys. Each undo is applied once. */
#ifndef RECOVERY_SALVAGE_REWIND_H
#define RECOVERY_SALVAGE_REWIND_H

#include "recovery/salvage/context.h"

/* After snapshots_rebuild. Marks the links that are `kept`, and the commits that they reach. */
int rewind_history(struct salvage *salvage);

#endif
