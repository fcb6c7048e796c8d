/* The buckets under lost+found/, for all that can be read and cannot be vouched for as current. */
#ifndef RECOVERY_SALVAGE_STRAYS_H
#define RECOVERY_SALVAGE_STRAYS_H

#include "recovery/salvage/scene.h"

/* Puts the entries of the scene's strays, torn leaves and orphans in the main branch. Of several
 * values for one key, that of the newest leaf stays. */
int strays_gather(struct scene *scene);

/* Moves every bucket of a branch's working state there. */
int strays_demote(struct scene *scene, uint64_t branch_id);

#endif
