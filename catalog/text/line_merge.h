/* The three-way merge of texts. Each side is compared with the base. Changes that have an unchanged
 * line between them are both made; changes that overlap or touch must give the same lines, or the
 * texts do not merge. The result does not depend on which side is which. */
#ifndef CATALOG_TEXT_LINE_MERGE_H
#define CATALOG_TEXT_LINE_MERGE_H

#include "pager/base/memory.h"

/* If `*clean`, the merged text is in `merged`, whose allocator is used for the work too. It is
 * false also for what text_refusal refuses, and where a comparison reached its limit on work. */
int line_merge(bough_slice base, bough_slice one, bough_slice other, struct buffer *merged,
               bool *clean);

#endif
