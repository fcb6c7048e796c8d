/* A value as a delta: instructions that make it from another value, its base, and from literal
 * bytes that are kept beside them.
 *
 *   base     mode=eco;limit=6.0;unit=bar
 *   value    mode=eco;limit=7.5;unit=bar
 *   delta    insert 0, copy 15 from 0; insert 3, copy 9 from 18     literals: 7.5
 *
 * Making one takes the same memory, and gives the same result, for values of any size. */
#ifndef CATALOG_PACKED_DELTA_H
#define CATALOG_PACKED_DELTA_H

#include "btree/node.h"
#include "pager/base/memory.h"
#include "pager/cache.h"

enum { MAX_DELTA_VALUE = 1 << 28, MAX_INSTRUCTIONS = 2048, MAX_INSTRUCTION_BYTES = 15 };

/* Takes `insert` literal bytes, and then `copy` bytes of the base. */
struct instruction {
    uint32_t start;   /* of its bytes in the value */
    uint32_t literal; /* where its literal bytes begin among all of them */
    uint32_t insert;
    uint32_t source; /* where its copy begins in the base */
    uint32_t copy;
};

struct delta {
    const bough_allocator *allocator;
    struct instruction *instructions;
    size_t count;
    size_t capacity;
    uint32_t size; /* of the value */
    uint32_t literal_size;
};

void delta_free(struct delta *delta);

/* Neither value is longer than MAX_DELTA_VALUE. BOUGH_TOO_BIG, undescribed, if it would take more
 * than `max_literals` bytes. */
int delta_make(struct delta *delta, struct cache *cache, struct cell base, struct cell value,
               uint64_t max_literals);

/* Hands the literal bytes to a sink, from the value that the delta was made of. */
int delta_stream_literals(const struct delta *delta, struct cache *cache, struct cell value,
                          bough_write_fn sink, void *context);

/* The instructions as bytes, and back. Decoding gives BOUGH_CORRUPT if they do not fit the base. */
int delta_encode(const struct delta *delta, struct buffer *bytes);
int delta_decode(struct delta *delta, bough_slice bytes, uint64_t base_size);

/* The index of the instruction that makes this byte of the value. */
size_t delta_find(const struct delta *delta, uint32_t offset);

#endif
