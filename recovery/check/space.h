/* The check that every page has exactly one use: the free list against all that was claimed. */
#ifndef RECOVERY_CHECK_SPACE_H
#define RECOVERY_CHECK_SPACE_H

#include "recovery/check/check.h"

/* The last step. It tells of every page that is still unclaimed. */
int check_space(struct check *check);

#endif
