/* Operands of the form A..B, which stand for two revisions, as in Git. */
#ifndef COMMAND_REVISION_RANGE_H
#define COMMAND_REVISION_RANGE_H

#include "call.h"

enum { MAX_RANGE_START_BYTES = 1024 };

/* It may point into itself, so it cannot be copied. */
struct revision_range {
    const char *from; /* NULL if the operand was one revision */
    const char *to;   /* NULL for the transaction's own revision */
    char buffer[MAX_RANGE_START_BYTES];
};

/* `text` may be NULL. A side that is left out is the head (A) or the transaction's revision (B). A
 * name may have ".." in it, and one that exists is never split. */
void revision_range_parse(struct call *call, const char *text, struct revision_range *range);

#endif
