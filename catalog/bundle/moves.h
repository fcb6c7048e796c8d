/* The buckets that were renamed between two revisions, and an order in which to rename them.
 *
 * A bucket keeps its id when it is renamed. So if "a" has id 16 before and "b" has it after, that
 * is a move from "a" to "b". Moves that form a ring, such as a swap, have no such order. They are
 * left out, as are any beyond MAX_MOVED_NAMES, and those buckets are compared by name. */
#ifndef CATALOG_BUNDLE_MOVES_H
#define CATALOG_BUNDLE_MOVES_H

#include "catalog/history/changes.h"

enum { MAX_MOVED_NAMES = 256 };

/* A name that a bucket moved from, or to, or both. */
struct moved_name {
    struct name name;
    uint32_t old_id; /* 0 where no bucket has the name */
    uint32_t new_id;
    bool vacated;                    /* its old bucket has been renamed */
    const struct moved_name *origin; /* the name of the bucket that was renamed to it, or NULL */
};

struct moves {
    const bough_allocator *allocator;
    struct moved_name *names;
    size_t count;
    size_t capacity;
};

/* Forgets the moves that it had. */
int moves_find(struct moves *moves, struct changes *changes, struct revision before,
               struct revision after);
void moves_free(struct moves *moves);

/* Takes the next move that can be made, and returns the name that it leads to, or NULL. Unless that
 * name is vacated, the bucket that has it must be dropped first. */
const struct moved_name *moves_next(struct moves *moves);

/* Whether a move that was taken leads from this name or to it. */
static inline bool moved_name_is_used(const struct moved_name *name)
{
    return name->vacated || name->origin;
}

bool moves_use(const struct moves *moves, const struct name *name);

#endif
