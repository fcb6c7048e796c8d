/* The writer's turn among the threads of one handle. It is no mutex: it times out, and any thread
 * may give it back.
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
    unsigned starving;
};

/* BOUGH_BUSY after the timeout, of which `*timeout_us` is left. */
int turn_take(struct turn *turn, uint64_t *timeout_us);
void turn_give(struct turn *turn);

#endif
