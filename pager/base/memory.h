/* Allocation through the caller's table, and the growing arrays built on it. */
#ifndef PAGER_BASE_MEMORY_H
#define PAGER_BASE_MEMORY_H

#include "bough.h"

enum { HUGE_PAGE_BYTES = 2 << 20 };

extern const bough_allocator system_allocator;

/* These return NULL on failure. */
void *memory_allocate(const bough_allocator *allocator, size_t size);
void *memory_zeroed(const bough_allocator *allocator, size_t size);
void *memory_huge_pages(const bough_allocator *allocator, size_t size);

/* Reallocates an array for at least `count` items. On failure the old one stays. */
void *memory_grow(const bough_allocator *allocator, void *items, size_t *capacity, size_t count,
                  size_t item_size);

void memory_release(const bough_allocator *allocator, void *memory);

struct buffer {
    const bough_allocator *allocator;
    uint8_t *data;
    size_t size;
    size_t capacity;
};

int buffer_reserve(struct buffer *buffer, size_t capacity);
int buffer_append(struct buffer *buffer, const void *data, size_t size);

/* Sets the size and loses the contents. Gives back memory that a far larger size took. */
int buffer_renew(struct buffer *buffer, uint64_t size);

void buffer_free(struct buffer *buffer);

/* A set of numbers as an ascending array, for sets that are small or grow at the end. */
struct numbers {
    const bough_allocator *allocator;
    uint64_t *items;
    size_t count;
    size_t capacity;
};

int numbers_reserve(struct numbers *numbers, size_t count);
int numbers_add(struct numbers *numbers, uint64_t number);
bool numbers_has(const struct numbers *numbers, uint64_t number);

/* How many are less than `number`. */
size_t numbers_rank(const struct numbers *numbers, uint64_t number);

void numbers_remove_at(struct numbers *numbers, size_t index);
void numbers_swap(struct numbers *a, struct numbers *b);
void numbers_free(struct numbers *numbers);

#endif
