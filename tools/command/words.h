/* Splits a line of a batch into words. Blanks separate them. Between single quotes everything is
 * literal. Elsewhere, and between double quotes, a backslash starts one of the escapes that reports
 * print, or protects a quote or a space. */
#ifndef COMMAND_WORDS_H
#define COMMAND_WORDS_H

#include "call.h"

enum { MAX_WORDS = 32 };

struct words {
    struct word items[MAX_WORDS];
    size_t count;     /* 0 for a blank line or a comment */
    char problem[80]; /* why the last word is broken, or the rest left out; or empty */
};

/* Works in place: the words point into `line`. It stops at the first problem, which is not yet a
 * failure, since it may lie in a comment. */
void words_split(char *line, struct words *words);

#endif
