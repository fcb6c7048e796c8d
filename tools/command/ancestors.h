/* The set of a commit and its ancestors, which log A..B leaves out. It is read only as far back as
 * it is asked about. */
#ifndef COMMAND_ANCESTORS_H
#define COMMAND_ANCESTORS_H

#include "call.h"

/* The caller sets `call` and `head`, and zeroes the rest. */
struct ancestors {
    struct call *call;
    uint64_t head; /* 0 for the empty set */
    uint64_t *ids; /* highest first */
    size_t count;
    size_t capacity;
    bool complete;
};

int ancestors_contain(struct ancestors *ancestors, uint64_t id, bool *contained);
void ancestors_free(struct ancestors *ancestors);

#endif
