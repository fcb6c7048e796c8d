/* Bringing a handle up to what the file holds: the newest checkpoint, and the log after it.
 *
 * Another process may be writing meanwhile. So the order is: pin the checkpoint, read the log, read
 * the superblock again. If that is unchanged the pin was in time and the log was this checkpoint's;
 * if not, nothing that was read counts, be it data or damage. */
#ifndef RECOVERY_STORE_REPLAY_H
#define RECOVERY_STORE_REPLAY_H

#include "recovery/store/store.h"

enum {
    /* A third checkpoint was written after the call began, so it holds all that was acknowledged
     * before: its log can wait, and a fast writer cannot keep a reader chasing it. */
    ATTEMPTS_WITH_LOG = 3,
    MAX_ATTEMPTS = 10000
};

/* As superblock_read, but it tries again where a writer may have been half way. */
int replay_read_superblock(struct pager *pager, struct superblock *superblock);

/* `thoroughly` also reads the rest of the log's region, for signs of rot. The checkpoint's pin is
 * left locked. BOUGH_NOT_FOUND for an unfinished creation. After a failure in the log, the
 * published state is still whole, and is at least the checkpoint's. */
int replay_catch_up(struct store *store, bool thoroughly);

#endif
