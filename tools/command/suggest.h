/* Finds the name that a mistyped word most likely meant. */
#ifndef COMMAND_SUGGEST_H
#define COMMAND_SUGGEST_H

#include <stddef.h>

struct suggestion {
    const char *typed;
    size_t typed_size;
    const char *best; /* NULL while nothing is close */
    size_t distance;
};

void suggest_consider(struct suggestion *suggestion, const char *name);

#endif
