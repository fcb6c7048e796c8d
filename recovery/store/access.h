/* Getting access to a store: opening it, beginning a read, and taking the writer's turn. A handle
 * that is not the only writer first catches up with what other handles have committed. */
#ifndef RECOVERY_STORE_ACCESS_H
#define RECOVERY_STORE_ACCESS_H

#include "recovery/store/store.h"

/* Reads the store and replays its log, or creates it. */
int store_recover(struct store *store, const char *path);

/* The newest state that may be read, pinned. */
int store_begin_read(struct store *store, struct state **state);
void store_end_read(struct store *store, struct state *state);

/* BOUGH_BUSY, BOUGH_MISUSE, or BOUGH_IO if the device is failed. */
int store_take_turn(struct store *store);
void store_give_turn(struct store *store);

/* The last step of every call that tells its caller that data is stored.
 * BOUGH_IO if the file was removed or replaced. For a writer it also makes the file's name durable.
 * It does not need the turn. */
int store_acknowledge(struct store *store);

/* The same for a close, which has something to acknowledge only with BOUGH_EVENTUAL. */
int store_acknowledge_close(struct store *store);

/* Gives up the turn, and returns once all that was committed is as durable as the mode asks; it
 * ends in store_acknowledge. A sole writer gives the turn before it waits, so that threads share
 * syncs. */
int store_give_turn_durably(struct store *store);

/* Makes durable what the handle found at open; needs the turn. What an earlier writer left may be
 * only in the kernel's cache, and if that writer's sync failed, no later sync will write it. A
 * checkpoint writes it anew. */
int store_secure(struct store *store);

/* As bough_sync. */
int store_sync(struct store *store);

#endif
