/* Finds out which keys the gaps in undos hide. Without this, a gap must count as a change to every
 * key that could lie in it.
 *
 * A chain's index serves as a second record: a run has the keys of the undos that it covers, and
 * the index has the number of entries of a long undo. The chain's row has the weight of the undos
 * that are in no run. A run is believed only if it has all its entries. */
#ifndef RECOVERY_SALVAGE_LOST_KEYS_H
#define RECOVERY_SALVAGE_LOST_KEYS_H

#include "recovery/salvage/context.h"

/* After links_find. Marks links as `listed`, and notes their keys as NOTE_UNDO_KEY. */
int lost_keys_find(struct salvage *salvage);

#endif
