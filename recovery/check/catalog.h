/* Checks the catalog: the pages of its two trees, that their rows agree with each other, and every
 * snapshot and working state that the rows name. */
#ifndef RECOVERY_CHECK_CATALOG_H
#define RECOVERY_CHECK_CATALOG_H

#include "recovery/check/check.h"

int check_catalog(struct check *check);

#endif
