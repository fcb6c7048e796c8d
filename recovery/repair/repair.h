/* Mending what a check has found, where that loses nothing. Each step is an ordinary checkpoint,
 * and the next is chosen by checking again, until nothing is left. */
#ifndef RECOVERY_REPAIR_REPAIR_H
#define RECOVERY_REPAIR_REPAIR_H

#include "recovery/store/store.h"

struct freed {
    uint64_t pages;
    uint64_t commits;
};

/* As bough_gc, which mends counts but not a free list that is damaged. It takes the turn. */
int repair_collect(struct store *store, const bough_check_options *callbacks, struct freed *freed);

/* For a store that has read nothing yet. It must be a sharing one even if it is not to share: that
 * kind replays the log in memory, where an owner might write on the word of a wrong free list. */
int repair_store(struct store *store, bool shared);

#endif
