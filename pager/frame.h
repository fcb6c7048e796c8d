/* A frame is the memory for one page: a cached page of the file, or a memory page.
 *
 * Frames are returned to the allocator only when the store closes, so a stale pointer to one is
 * always safe to follow. The cache's look-up depends on that. */
#ifndef PAGER_FRAME_H
#define PAGER_FRAME_H

#include <stdatomic.h>

#include "pager/base/page.h"

enum { CACHE_LINE_BYTES = 64 };

enum frame_use { FRAME_FREE, FRAME_MEMORY, FRAME_STALE, FRAME_COLD, FRAME_HOT, FRAME_LEAVING };

struct frame {
    _Atomic(struct frame *) chain; /* in the cache's hash table */
    _Atomic uint32_t tag;          /* of `ref`, while readers may use the frame; else 0 */
    _Atomic uint32_t used;         /* since eviction last looked */
    struct ref ref;                /* what it caches; or where a flush has put the memory page */
    struct frame *next;            /* in a frame_list */
    struct frame *previous;
    struct frame *stacked; /* in a frame_stack */
    uint8_t use;           /* an enum frame_use, under the cache's mutex */
    bool retired;          /* this and `flushed`: the writer's, for memory pages */
    bool flushed;
    _Alignas(CACHE_LINE_BYTES) uint8_t page[PAGE_BYTES];
};

static inline struct frame *frame_of(struct ref ref)
{
    if (ref.low == 0)
        __builtin_unreachable(); /* only frame_ref makes these, which analysers cannot see */
    return (struct frame *)(uintptr_t)ref.low;
}

static inline struct ref frame_ref(const struct frame *frame)
{
    return (struct ref){(uintptr_t)frame, REF_MEMORY | page_birth(frame->page) << 16};
}

/* Asks the processor for the lines that a search reads first. */
static inline void frame_prefetch(const struct frame *frame)
{
    __builtin_prefetch(frame->page);
    __builtin_prefetch(frame->page + CACHE_LINE_BYTES);
    __builtin_prefetch(frame->page + (size_t)2 * CACHE_LINE_BYTES);
    __builtin_prefetch(frame->page + (size_t)3 * CACHE_LINE_BYTES);
}

struct frame_list {
    struct frame *first;
    struct frame *last;
    size_t count;
};

void frame_list_append(struct frame_list *list, struct frame *frame);
void frame_list_remove(struct frame_list *list, struct frame *frame);
void frame_list_join(struct frame_list *list, struct frame_list *emptied);

/* A frame can be in one list and one stack at once. */
struct frame_stack {
    struct frame *top;
    struct frame *bottom;
    size_t count;
};

void frame_stack_push(struct frame_stack *stack, struct frame *frame);
struct frame *frame_stack_pop(struct frame_stack *stack);
void frame_stack_join(struct frame_stack *stack, struct frame_stack *emptied);

/* Frames are carved from slabs, which grow with the pool. */
struct frame_pool {
    const bough_allocator *allocator;
    struct slab *slabs;
    struct frame *fresh; /* the rest of the newest slab */
    size_t fresh_count;
    size_t carved_count;
    struct frame_stack free;
};

/* A frame that needs no allocation, or NULL. */
struct frame *frame_pool_take(struct frame_pool *pool);

/* Adds a slab of at most `most` frames. */
bool frame_pool_grow(struct frame_pool *pool, size_t most);

void frame_pool_give(struct frame_pool *pool, struct frame *frame);
void frame_pool_free(struct frame_pool *pool);

#endif
