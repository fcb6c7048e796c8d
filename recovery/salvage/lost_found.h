/* Fills the buckets under lost+found/ with entries that are readable but may be out of date. They
 * are never mixed with the entries that are known to be current. */
#ifndef RECOVERY_SALVAGE_LOST_FOUND_H
#define RECOVERY_SALVAGE_LOST_FOUND_H

#include "recovery/salvage/context.h"

/* Scans the file for the leaves that earlier stages have asked for (see `struct salvage`), and puts
 * their entries in the main branch. Of several values for one key, the newest leaf's stays. */
int lost_found_collect(struct salvage *salvage);

/* Renames every bucket of a branch's working state into lost+found/, for when the checkpoint may
 * not be the last. */
int lost_found_move_buckets(struct salvage *salvage, uint64_t branch_id);

#endif
