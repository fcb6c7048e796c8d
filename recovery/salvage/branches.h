/* Rebuilds the branches, with their working states, and the tags in the new store. */
#ifndef RECOVERY_SALVAGE_BRANCHES_H
#define RECOVERY_SALVAGE_BRANCHES_H

#include "recovery/salvage/context.h"

/* After commits_rebuild. A branch whose head is lost moves back to an ancestor that has its data,
 * if it can. */
int branches_rebuild(struct salvage *salvage);

#endif
