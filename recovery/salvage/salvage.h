/* Salvage: writes a new store from whatever can be read of a damaged one. It uses the ordinary
 * write path, in one transaction, and takes over no page or count. So the new store is sound
 * whatever the old one held.
 *
 * The stages, in order:
 *
 *    damaged_store.c  pins the last checkpoint, or infers it if both superblocks are lost
 *    log_scan.c       saves the records of the log
 *    catalog_scan.c   reads what is left of the branches, tags, commits and snapshots
 *    links.c          works out which snapshot or undo has each commit's data
 *    ancestry.c       works out which branches each commit and snapshot belongs to
 *    snapshots.c      rebuilds the snapshots, oldest first
 *    lost_keys.c      finds the keys of lost undos in the chains' indexes
 *    rewind.c         verifies the undos, newest first, by applying them
 *    commits.c        rebuilds the commits, oldest first, and by chains.c their undos
 *    branches.c       rebuilds the branches, their working states and the tags
 *    unreachable.c    tags or drops what no branch or tag leads to any more
 *    log_redo.c       redoes the saved records
 *    lost_found.c     collects the entries that are readable but may be out of date
 *
 * The stages share a `struct salvage` (context.h), and leave their results for each other in the
 * notes (notes.h). The data of each snapshot and working state is copied by state_copy.c. At the
 * end recovery/backup/copy.c reads the new store back and gives it its name. */
#ifndef RECOVERY_SALVAGE_SALVAGE_H
#define RECOVERY_SALVAGE_SALVAGE_H

#include "bough.h"

/* Implements bough_salvage. `options` has been through options_complete. */
int salvage_store(const char *path, const char *new_path, const bough_options *options,
                  const bough_check_options *check);

#endif
