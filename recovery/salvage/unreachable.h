/* Deals with the rebuilt commits and snapshots that no branch or tag leads to. A sound store has
 * none, but their data may be all that is left of a lost branch. */
#ifndef RECOVERY_SALVAGE_UNREACHABLE_H
#define RECOVERY_SALVAGE_UNREACHABLE_H

#include "recovery/salvage/context.h"

/* After branches_rebuild: tags each commit that has data but neither a hold nor a child as
 * lost+found/ID, and drops the stubs and snapshots that nothing needs. */
int unreachable_resolve(struct salvage *salvage);

#endif
