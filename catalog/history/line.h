/* Finding a first-parent ancestor by searching lines, without visiting the commits between. */
#ifndef CATALOG_HISTORY_LINE_H
#define CATALOG_HISTORY_LINE_H

#include "catalog/history/commit.h"

/* The oldest commit of `top`'s line at this depth or more, which is `top` at the latest. */
int line_seek(struct catalog *catalog, const struct commit *top, uint64_t depth,
              struct commit *found);

/* The oldest commit up to `top` in its line that passes a test, which `top` does and which never
 * turns false again along a line. */
typedef bool (*line_test_fn)(const struct commit *commit, int64_t bound);
int line_search(struct catalog *catalog, const struct commit *top, line_test_fn test, int64_t bound,
                struct commit *found);

/* Moves `commit` back to its newest first parent of this depth or less, which may be a stub.
 * BOUGH_NOT_FOUND, undescribed. */
int line_back_to_depth(struct catalog *catalog, struct commit *commit, uint64_t depth);

/* Each moves `commit` back. BOUGH_NOT_FOUND if history does not reach so far, BOUGH_PRUNED if it
 * did once. */
int line_back_by(struct catalog *catalog, struct commit *commit, uint64_t steps);
int line_back_to_time(struct catalog *catalog, struct commit *commit, int64_t time);

#endif
