/* Commits and snapshots that nothing leads to. */
#ifndef RECOVERY_SALVAGE_UNREACHABLE_H
#define RECOVERY_SALVAGE_UNREACHABLE_H

#include "recovery/salvage/context.h"

/* Once branches and tags hold what they do: tags each whole commit that nothing leads to any more,
 * and drops the stubs and snapshots that nothing needs. */
int unreachable_resolve(struct salvage *salvage);

#endif
