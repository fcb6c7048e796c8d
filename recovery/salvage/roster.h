/* Building the new store's branches, with their working states, and its tags. */
#ifndef RECOVERY_SALVAGE_ROSTER_H
#define RECOVERY_SALVAGE_ROSTER_H

#include "recovery/salvage/scene.h"

/* After the commits. */
int roster_build(struct scene *scene);

#endif
