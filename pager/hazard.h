/* A hold names the one cached frame that its owner is looking at, so that eviction leaves it alone:
 * a hazard pointer. Each has a cache line to itself, and claiming one takes no lock. */
#ifndef PAGER_HAZARD_H
#define PAGER_HAZARD_H

#include "pager/frame.h"

struct hold {
    _Alignas(CACHE_LINE_BYTES) _Atomic(struct frame *) frame;
    _Atomic uint32_t claimed;
    uint32_t index;
};

enum { HOLD_GROUPS = 24 };

/* Each group is twice the size of the one before, and stays until the store closes. */
struct holds {
    const bough_allocator *allocator;
    _Atomic(void *) groups[HOLD_GROUPS];
};

int hold_claim(struct holds *holds, struct hold **hold);
void hold_release(struct hold *hold);

size_t holds_capacity(const struct holds *holds);

/* The frame in the hold of this index, or NULL. */
struct frame *holds_frame(const struct holds *holds, size_t index);

void holds_free(struct holds *holds);

#endif
