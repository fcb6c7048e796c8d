/* Checks one state, a snapshot or a branch's working state: its directory, its buckets and their
 * counts of entries. Its base must have been checked before, so that the base's true counts are
 * known. */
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
    struct bitset claimed; /* the roots of the base's buckets that are inherited */
    struct name bucket;
    struct name base_bucket; /* the name of that bucket in the base */
    struct location info;    /* of its entry in the directory */
    uint64_t base_count;
};

/* One state_check serves for all states in turn. It must be closed whatever this returns. */
int check_state_open(struct check *check, struct state_check **state);
void check_state_close(struct state_check *state); /* NULL is allowed */

/* `check->target` must name the state. */
int check_state(struct state_check *state, struct ref directory, uint64_t base);

#endif
