#include "tables.h"

#include <stdlib.h>

typedef union {
    size_t size;
    max_align_t alignment;
} block_header;

static void *counted_allocate(void *context, size_t size)
{
    counting_allocator *allocator = context;
    block_header *block = NULL;
    pthread_mutex_lock(&allocator->mutex);
    if (++allocator->calls != allocator->fail_call && !allocator->exhausted)
        block = malloc(sizeof *block + size);
    if (block) {
        block->size = size;
        allocator->bytes += size;
        if (allocator->bytes > allocator->peak_bytes)
            allocator->peak_bytes = allocator->bytes;
    }
    pthread_mutex_unlock(&allocator->mutex);
    return block ? block + 1 : NULL;
}

static void counted_release(void *context, void *memory)
{
    counting_allocator *allocator = context;
    if (!memory)
        return;
    block_header *block = (block_header *)memory - 1;
    pthread_mutex_lock(&allocator->mutex);
    allocator->bytes -= block->size;
    pthread_mutex_unlock(&allocator->mutex);
    free(block);
}

void counting_allocator_init(counting_allocator *allocator)
{
    *allocator = (counting_allocator){.table = {allocator, counted_allocate, counted_release}};
    pthread_mutex_init(&allocator->mutex, NULL);
}

static int64_t manual_now(void *context)
{
    return ((manual_clock *)context)->now;
}

void manual_clock_init(manual_clock *clock)
{
    *clock = (manual_clock){{clock, manual_now, NULL}, MARCH_FIRST};
}
