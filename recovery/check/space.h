/* Checks that every page is either in use or free, and not both, by comparing the free list with
 * the pages that the other stages have claimed. */
#ifndef RECOVERY_CHECK_SPACE_H
#define RECOVERY_CHECK_SPACE_H

#include "recovery/check/check.h"

/* The last stage. It also reports every page that is still unclaimed to `on_page`. */
int check_space(struct check *check);

#endif
