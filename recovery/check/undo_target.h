/* Which commits an undo stands for. Reads need not know, since they start from the commit. */
#ifndef RECOVERY_CHECK_UNDO_TARGET_H
#define RECOVERY_CHECK_UNDO_TARGET_H

#include "catalog/packed/undo.h"

/* The commit that it leads to. BOUGH_CORRUPT if its chain can have no such undo. */
int undo_find_target(struct catalog *catalog, struct undo_id undo, uint64_t *target);

/* The oldest member of the chain that is read through this undo, or through the first one after
 * it. The catalog may be damaged: if the answer cannot be had `*oldest` stays as it is, and only a
 * lack of memory is a failure. */
int undo_find_oldest_reader(struct catalog *catalog, struct undo_id undo, uint64_t *oldest);

#endif
