/* The check of the catalog's two trees, of what their rows say of each other, and of every state
 * that they name. */
#ifndef RECOVERY_CHECK_CATALOG_H
#define RECOVERY_CHECK_CATALOG_H

#include "recovery/check/check.h"

int check_catalog(struct check *check);

#endif
