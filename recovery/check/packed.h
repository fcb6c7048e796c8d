/* Checks packed history against docs/format-2.md, in stages that each go through one table.
 *
 * A stage relies on what those before it have verified, so it runs only if they found no fault.
 * Here, and in the files of the stages, a fault is thus simply a result of BOUGH_CORRUPT with a
 * message. It ends the check of the current row. */
#ifndef RECOVERY_CHECK_PACKED_H
#define RECOVERY_CHECK_PACKED_H

#include "recovery/check/check.h"

/* The rows of chains, their lists and their indexes. The history tree's pages and its other rows
 * must be sound. */
int check_packed_rows(struct check *check);

/* What the undos say, against the data that they apply to. Everything else must be sound. */
int check_packed_data(struct check *check);

#endif
