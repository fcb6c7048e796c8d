/* Says what a damaged page of the history tree takes from packed history: for each chain, the
 * oldest commit that is hit, and where possible each bucket with its range of keys.
 *
 * The page's rows are known only by the keys that bound it. A run tells which keys the undos
 * between those had, and an undo tells which of its keys had bytes in its payload. */
#ifndef RECOVERY_CHECK_LOST_UNDOS_H
#define RECOVERY_CHECK_LOST_UNDOS_H

#include "recovery/check/check.h"

/* Reports them as further faults of the page. */
int check_lost_undos(struct check *check, const struct location *location);

#endif
