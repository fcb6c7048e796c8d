/* The apostrophe that keeps a spreadsheet from running a cell as a formula.
 *
 * Loading takes off exactly the apostrophes that scanning puts on, because a cell that only looks
 * guarded is guarded again:
 *
 *     stored     =1+1    -5    '-5    'tis
 *     written   '=1+1   '-5   ''-5    'tis
 *
 * An empty or blank key is guarded too, so that its row is not taken for an empty one. */
#ifndef COMMAND_CSV_GUARD_H
#define COMMAND_CSV_GUARD_H

#include <bough.h>

enum csv_role { CSV_KEY, CSV_VALUE };

/* Both take a whole cell, or at least its first 100 bytes. */
bool csv_needs_guard(bough_slice cell, enum csv_role role);
bool csv_has_guard(bough_slice cell, enum csv_role role);

#endif
