/* Hazard pointers. Each names the one cached frame that its owner is looking at, so that eviction
 * leaves that frame alone. Each has a cache line to itself, and claiming one takes no lock. */
#ifndef PAGER_HAZARD_H
#define PAGER_HAZARD_H

#include "pager/frame.h"

struct hazard {
    _Alignas(CACHE_LINE_BYTES) _Atomic(struct frame *) frame;
    _Atomic uint32_t claimed;
    uint32_t index;
};

enum { HAZARD_GROUPS = 24 };

/* Each group is twice the size of the one before, and stays until the store closes. */
struct hazards {
    const bough_allocator *allocator;
    _Atomic(void *) groups[HAZARD_GROUPS];
};

int hazard_claim(struct hazards *hazards, struct hazard **hazard);
void hazard_release(struct hazard *hazard);

size_t hazards_capacity(const struct hazards *hazards);

/* The frame that the hazard of this index names, or NULL. */
struct frame *hazards_frame(const struct hazards *hazards, size_t index);

void hazards_free(struct hazards *hazards);

#endif
