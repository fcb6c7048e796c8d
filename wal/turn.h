/* The writer's turn: the right to change the store, which one thread of a handle has at a time.
 * Unlike a mutex, waiting for it times out, and any thread may give it back.
 *
 * A running thread may take it ahead of those that sleep, which saves a switch of threads at each
 * transaction, but not once one of them has waited long. */
#ifndef WAL_TURN_H
#define WAL_TURN_H

#include <stdatomic.h>

#include "pager/system/clock.h"

struct turn {
    struct monitor lock;
    atomic_bool taken; /* changed under the lock */
    unsigned starving; /* threads that have waited long, and go first */
};

/* Waits up to `*timeout_us`, and reduces that by the time that it waited. BOUGH_BUSY after that. */
int turn_take(struct turn *turn, uint64_t *timeout_us);
void turn_give(struct turn *turn);

#endif
