/* The buckets under lost+found/, for all that can be read and cannot be vouched for as current. */
#ifndef RECOVERY_SALVAGE_LOST_FOUND_H
#define RECOVERY_SALVAGE_LOST_FOUND_H

#include "recovery/salvage/context.h"

/* Puts the entries of the scene's strays, torn leaves and orphans in the main branch. Of several
 * values for one key, that of the newest leaf stays. */
int lost_found_collect(struct salvage *salvage);

/* Moves every bucket of a branch's working state there. */
int lost_found_move_buckets(struct salvage *salvage, uint64_t branch_id);

#endif
