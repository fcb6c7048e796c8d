/* The retired list: pages, on disk and in memory, that have left the newest state but that a pinned
 * older state may still need.
 *
 * A page is free once no pin lies in its span, [birth, retire). A new pin is only ever taken on a
 * state that is pinned already or newer than all these, so a span can be narrowed to the first and
 * last pin in it. Pages with the same span then form one batch, and a million of them cost a
 * bitmap. */
#ifndef PAGER_RETIRED_H
#define PAGER_RETIRED_H

#include "pager/base/bitset.h"
#include "pager/base/memory.h"
#include "pager/frame.h"

struct span {
    uint64_t birth;
    uint64_t retire;
};

struct batch {
    struct span span;
    struct bitset pages;
    struct frame_stack frames;
};

struct retired_list {
    const bough_allocator *allocator;
    struct batch *batches; /* by retire, then birth */
    size_t count;
    size_t capacity;
};

/* Narrows a span to the first and last pin in it. False, and no change, if there is none. */
bool span_narrow(struct span *span, const struct numbers *pins);

/* Makes sure that this many more batches can be made without failing. */
int retired_reserve(struct retired_list *list, size_t count);

/* The batch for a span, which is made if need be; NULL if memory runs out. */
struct batch *retired_batch(struct retired_list *list, struct span span);

/* Moves all the batches of `emptied` in, after retired_reserve for as many. */
void retired_join(struct retired_list *list, struct retired_list *emptied);

/* Looks again at what was retired after `since`, and moves what no pin needs to `pages` and
 * `frames`. After a failure, the rest stays in the list. */
int retired_sweep(struct retired_list *list, const struct numbers *pins, uint64_t since,
                  struct bitset *pages, struct frame_stack *frames);

struct retired_count {
    uint64_t pages;
    uint64_t frames;
};

/* Counts what `pins` keep from being freed; or everything, if that is NULL. */
struct retired_count retired_count(const struct retired_list *list, const struct numbers *pins);

/* Adds every disk page to a set. */
int retired_collect_pages(const struct retired_list *list, struct bitset *pages);

void retired_forget_pages(struct retired_list *list);

/* Forgets the frames without freeing them, and leaves an empty list. */
void retired_free(struct retired_list *list);

#endif
