/* Rebuilds the commits in the new store from the notes, oldest first and under their old ids. */
#ifndef RECOVERY_SALVAGE_COMMITS_H
#define RECOVERY_SALVAGE_COMMITS_H

#include "recovery/salvage/context.h"

/* After rewind_history. A commit whose data is lost becomes a stub, and data whose commit is lost
 * gets a new one. No branch or tag holds any of them yet. */
int commits_rebuild(struct salvage *salvage);

#endif
