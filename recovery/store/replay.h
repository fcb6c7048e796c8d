/* Bringing a handle up to what the file holds: the newest checkpoint, and the log after it.
 *
 * Another process may be writing meanwhile. So the order is: pin the checkpoint, read the log, read
 * the superblock again. If the superblock is unchanged, the pin was set before any page could be
 * reused, and the log was this checkpoint's. If it has changed, whatever was read is discarded,
 * errors included, and the newer checkpoint is tried. */
#ifndef RECOVERY_STORE_REPLAY_H
#define RECOVERY_STORE_REPLAY_H

#include "recovery/store/store.h"

enum {
    /* After this many attempts the log is skipped, so that a fast writer cannot keep a reader
     * retrying. The checkpoint that is tried by then was written after the call began, and so holds
     * all that was acknowledged before it. */
    ATTEMPTS_WITH_LOG = 3,
    MAX_ATTEMPTS = 10000
};

/* As superblock_read, but it retries a damaged copy, which a writer may have been in the middle
 * of. */
int replay_read_superblock(struct pager *pager, struct superblock *superblock);

/* `thoroughly` also reads the rest of the log's region, for signs of rot. The checkpoint's pin is
 * left locked. BOUGH_NOT_FOUND for an unfinished creation. After a failure in the log, the
 * published state is still whole, and is at least the checkpoint's. */
int replay_catch_up(struct store *store, bool thoroughly);

#endif
