/* Writes the new store's chains: the undos that rewind.h has verified, with new indexes and marks.
 * A chain is cut in two where a link was not kept. */
#ifndef RECOVERY_SALVAGE_CHAINS_H
#define RECOVERY_SALVAGE_CHAINS_H

#include "recovery/salvage/context.h"

/* For each commit that has data, oldest first and before its row is written: writes the undos to
 * its parents, and sets its chain. */
int chains_add_commit(struct salvage *salvage, struct noted_commit *noted);

#endif
