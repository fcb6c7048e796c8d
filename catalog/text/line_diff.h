/* The lines in which two texts differ. Memory is in proportion to the number of lines, and the work
 * has a fixed limit. The lines outside the hunks are always the same in both texts. */
#ifndef CATALOG_TEXT_LINE_DIFF_H
#define CATALOG_TEXT_LINE_DIFF_H

#include "catalog/text/text.h"

/* The old lines in [old_first, old_end) are replaced by the new ones in [new_first, new_end). At
 * least one unchanged line lies between two hunks. */
struct hunk {
    uint32_t old_first;
    uint32_t old_end;
    uint32_t new_first;
    uint32_t new_end;
};

struct line_diff {
    const struct text *old_text;
    const struct text *new_text;
    bool *old_changed; /* one for each line, and then a false one */
    bool *new_changed;
    bool minimal; /* false if the limit on work was reached */
};

/* Keeps the two pointers. The diff must be closed whatever this returns. */
int line_diff_open(struct line_diff *diff, const struct text *old_text,
                   const struct text *new_text);
void line_diff_close(struct line_diff *diff);

/* Moves on from a hunk, or from all zeros to the first. False after the last. */
bool line_diff_next(const struct line_diff *diff, struct hunk *hunk);

#endif
