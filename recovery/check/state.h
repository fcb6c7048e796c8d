/* The check of a snapshot or a branch's working state: its directory, its buckets and their counts.
 * Its base must have had its turn, for the counts of that to be known. */
#ifndef RECOVERY_CHECK_STATE_H
#define RECOVERY_CHECK_STATE_H

#include "recovery/check/tree.h"

struct state_check {
    struct check *check;
    struct windows windows;
    struct inheritance of_directory;
    struct inheritance of_bucket;

    struct snapshot base;
    bool base_known;
    struct ref directory;
    struct bitset claimed; /* the roots of the base's buckets that have an heir */
    struct name bucket;
    struct name base_bucket; /* from which that one inherits */
    struct location info;    /* of that bucket */
    uint64_t base_count;
};

/* One serves every state in turn. It must be closed whatever this returns. */
int check_state_open(struct check *check, struct state_check **state);
void check_state_close(struct state_check *state); /* NULL is allowed */

/* The check's subject names the state. */
int check_state(struct state_check *state, struct ref directory, uint64_t base);

#endif
