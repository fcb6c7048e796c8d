/* A value seen as lines. A line includes its newline, and the last may lack one, so the lines put
 * together are the value again, whatever its line endings. */
#ifndef CATALOG_TEXT_TEXT_H
#define CATALOG_TEXT_TEXT_H

#include "pager/base/memory.h"

struct text {
    const bough_allocator *allocator;
    const uint8_t *bytes; /* the caller's */
    uint32_t *starts;     /* the offset of each line, and then of the end */
    uint32_t line_count;
};

/* NULL if the bytes are text within the limits of bough.h; else the reason why not. */
const char *text_refusal(bough_slice bytes);

/* For bytes that text_refusal accepts. The text must be closed whatever this returns. */
int text_open(struct text *text, const bough_allocator *allocator, bough_slice bytes);
void text_close(struct text *text);

/* The bytes of the lines in [first, end). */
bough_slice text_lines(const struct text *text, uint32_t first, uint32_t end);

#endif
