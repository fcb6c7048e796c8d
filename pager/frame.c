#include "pager/frame.h"

#include "pager/base/memory.h"

void frame_list_append(struct frame_list *list, struct frame *frame)
{
    frame->next = NULL;
    frame->previous = list->last;
    *(list->last ? &list->last->next : &list->first) = frame;
    list->last = frame;
    list->count++;
}

void frame_list_remove(struct frame_list *list, struct frame *frame)
{
    *(frame->previous ? &frame->previous->next : &list->first) = frame->next;
    *(frame->next ? &frame->next->previous : &list->last) = frame->previous;
    list->count--;
}

void frame_list_join(struct frame_list *list, struct frame_list *emptied)
{
    if (!emptied->first)
        return;
    emptied->first->previous = list->last;
    *(list->last ? &list->last->next : &list->first) = emptied->first;
    list->last = emptied->last;
    list->count += emptied->count;
    *emptied = (struct frame_list){0};
}

void frame_stack_push(struct frame_stack *stack, struct frame *frame)
{
    frame->stacked = stack->top;
    stack->top = frame;
    if (stack->count++ == 0)
        stack->bottom = frame;
}

struct frame *frame_stack_pop(struct frame_stack *stack)
{
    struct frame *frame = stack->top;
    if (frame) {
        stack->top = frame->stacked;
        stack->count--;
    }
    return frame;
}

void frame_stack_join(struct frame_stack *stack, struct frame_stack *emptied)
{
    if (emptied->count == 0)
        return;
    emptied->bottom->stacked = stack->top;
    stack->top = emptied->top;
    if (stack->count == 0)
        stack->bottom = emptied->bottom;
    stack->count += emptied->count;
    *emptied = (struct frame_stack){0};
}

struct slab {
    struct slab *next;
};

enum {
    SLAB_OVERHEAD = 2 * CACHE_LINE_BYTES, /* the link, and aligning the first frame */
    MIN_SLAB_FRAMES = 8,
    HUGE_SLAB_FRAMES = (HUGE_PAGE_BYTES - SLAB_OVERHEAD) / sizeof(struct frame),
    /* Aligning a huge page wastes address space, which a small budget may not have. */
    HUGE_FROM_FRAMES = 8 * HUGE_SLAB_FRAMES
};

bool frame_pool_grow(struct frame_pool *pool, size_t most)
{
    const size_t doubled = min_size(HUGE_SLAB_FRAMES, pool->carved_count + MIN_SLAB_FRAMES);
    const size_t count = min_size(doubled, most);
    const bool huge = count == HUGE_SLAB_FRAMES && pool->carved_count + most >= HUGE_FROM_FRAMES;
    struct slab *slab =
        huge ? memory_huge_pages(pool->allocator, HUGE_PAGE_BYTES)
             : memory_allocate(pool->allocator, SLAB_OVERHEAD + count * sizeof(struct frame));
    if (!slab)
        return false;
    slab->next = pool->slabs;
    pool->slabs = slab;
    void *first = (uint8_t *)slab + SLAB_OVERHEAD - (uintptr_t)slab % CACHE_LINE_BYTES;
    pool->fresh = first;
    pool->fresh_count = count;
    return true;
}

struct frame *frame_pool_take(struct frame_pool *pool)
{
    struct frame *frame = frame_stack_pop(&pool->free);
    if (frame || pool->fresh_count == 0)
        return frame;
    frame = pool->fresh++;
    pool->fresh_count--;
    pool->carved_count++;
    atomic_init(&frame->chain, NULL);
    atomic_init(&frame->tag, 0);
    atomic_init(&frame->used, 0);
    frame->use = FRAME_FREE;
    return frame;
}

void frame_pool_give(struct frame_pool *pool, struct frame *frame)
{
    frame->use = FRAME_FREE;
    frame_stack_push(&pool->free, frame);
}

void frame_pool_free(struct frame_pool *pool)
{
    while (pool->slabs) {
        struct slab *slab = pool->slabs;
        pool->slabs = slab->next;
        memory_release(pool->allocator, slab);
    }
}
