/* Splits a line of a batch into words. Blanks separate them. Between single quotes everything is
 * literal. Elsewhere, and between double quotes, a backslash starts one of the escapes that reports
 * print, or protects a quote or a space. */
#ifndef COMMAND_WORDS_H
#define COMMAND_WORDS_H

#include "call.h"

enum { MAX_WORDS = 32 };

struct words {
    struct word items[MAX_WORDS];
    size_t count; /* 0 for a blank line or a comment */
};

/* Works in place: the words point into `line`. */
int words_split(struct call *call, char *line, struct words *words);

#endif
