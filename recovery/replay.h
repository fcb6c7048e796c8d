/* Bringing a handle up to what the file holds: the newest checkpoint, and the log after it.
 *
 * Another process may be writing meanwhile. So the order is: pin the checkpoint, read the log, read
 * the superblock again. If that is unchanged the pin was in time and the log was this checkpoint's;
 * if not, nothing that was read counts, be it data or damage. */
#ifndef RECOVERY_REPLAY_H
#define RECOVERY_REPLAY_H

#include "recovery/store.h"

/* `thoroughly` also reads the rest of the log's region, for signs of rot. The checkpoint's pin is
 * left locked. BOUGH_NOT_FOUND for an unfinished creation. After a failure in the log, the
 * published state is still whole, and is at least the checkpoint's. */
int replay_catch_up(struct store *store, bool thoroughly);

#endif
