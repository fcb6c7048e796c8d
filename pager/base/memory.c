#include "pager/base/memory.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "pager/base/assert.h"
#include "pager/base/bytes.h"
#include "pager/base/error.h"

enum { BUFFER_KEPT_BYTES = 2 << 20 };

static void *system_allocate(void *context, size_t size)
{
    (void)context;
    return malloc(size);
}

static void system_release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

const bough_allocator system_allocator = {NULL, system_allocate, system_release};

void *memory_allocate(const bough_allocator *allocator, size_t size)
{
    return allocator->allocate(allocator->context, size);
}

void *memory_zeroed(const bough_allocator *allocator, size_t size)
{
    void *memory = memory_allocate(allocator, size);
    return memory ? memset(memory, 0, size) : NULL;
}

void *memory_huge_pages(const bough_allocator *allocator, size_t size)
{
#ifdef MADV_HUGEPAGE
    if (allocator->allocate == system_allocate) {
        void *memory = aligned_alloc(HUGE_PAGE_BYTES, size);
        if (memory)
            (void)madvise(memory, size, MADV_HUGEPAGE); /* only advice */
        return memory;
    }
#endif
    return memory_allocate(allocator, size);
}

void *memory_grow(const bough_allocator *allocator, void *items, size_t *capacity, size_t count,
                  size_t item_size)
{
    if (count > SIZE_MAX / 2 / item_size)
        return NULL;
    const size_t ample = *capacity + *capacity / 2;
    const size_t new_capacity = count > ample ? count : ample;
    void *grown = memory_allocate(allocator, new_capacity * item_size);
    if (!grown)
        return NULL;
    if (items)
        memcpy(grown, items, *capacity * item_size);
    memory_release(allocator, items);
    *capacity = new_capacity;
    return grown;
}

void memory_release(const bough_allocator *allocator, void *memory)
{
    if (memory)
        allocator->release(allocator->context, memory);
}

int buffer_reserve(struct buffer *buffer, size_t capacity)
{
    if (buffer->data && capacity <= buffer->capacity)
        return BOUGH_OK;
    uint8_t *data = memory_grow(buffer->allocator, buffer->data, &buffer->capacity,
                                capacity < 256 ? 256 : capacity, 1);
    if (!data)
        return error_no_memory();
    buffer->data = data;
    return BOUGH_OK;
}

int buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    const int rc = buffer_reserve(buffer, buffer->size + size);
    if (rc)
        return rc;
    bytes_copy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    return BOUGH_OK;
}

int buffer_renew(struct buffer *buffer, uint64_t size)
{
    if (size > buffer->capacity ||
        (buffer->capacity > BUFFER_KEPT_BYTES && size < buffer->capacity / 2))
        buffer_free(buffer);
    if (buffer_reserve(buffer, min_size(SIZE_MAX, size)))
        return error_set(BOUGH_NO_MEMORY, "out of memory for %" PRIu64 " bytes", size);
    buffer->size = (size_t)size;
    return BOUGH_OK;
}

void buffer_free(struct buffer *buffer)
{
    memory_release(buffer->allocator, buffer->data);
    *buffer = (struct buffer){.allocator = buffer->allocator};
}

int numbers_reserve(struct numbers *numbers, size_t count)
{
    if (numbers->items && count <= numbers->capacity)
        return BOUGH_OK;
    uint64_t *items = memory_grow(numbers->allocator, numbers->items, &numbers->capacity,
                                  count < 8 ? 8 : count, sizeof *items);
    if (!items)
        return error_no_memory();
    numbers->items = items;
    return BOUGH_OK;
}

size_t numbers_rank(const struct numbers *numbers, uint64_t number)
{
    size_t low = 0;
    size_t high = numbers->count;
    if (high == 0 || numbers->items[high - 1] < number)
        return high;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (numbers->items[middle] < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool numbers_has(const struct numbers *numbers, uint64_t number)
{
    const size_t index = numbers_rank(numbers, number);
    return index < numbers->count && numbers->items[index] == number;
}

int numbers_add(struct numbers *numbers, uint64_t number)
{
    const size_t index = numbers_rank(numbers, number);
    if (index < numbers->count && numbers->items[index] == number)
        return BOUGH_OK;
    const int rc = numbers_reserve(numbers, numbers->count + 1);
    if (rc)
        return rc;
    uint64_t *at = numbers->items + index;
    memmove(at + 1, at, (numbers->count++ - index) * sizeof *at);
    *at = number;
    ASSERT((index == 0 || at[-1] < number) && (index + 1 == numbers->count || number < at[1]));
    return BOUGH_OK;
}

void numbers_remove_at(struct numbers *numbers, size_t index)
{
    uint64_t *at = numbers->items + index;
    memmove(at, at + 1, (--numbers->count - index) * sizeof *at);
}

void numbers_swap(struct numbers *a, struct numbers *b)
{
    const struct numbers kept = *a;
    *a = *b;
    *b = kept;
}

void numbers_free(struct numbers *numbers)
{
    memory_release(numbers->allocator, numbers->items);
    *numbers = (struct numbers){.allocator = numbers->allocator};
}
