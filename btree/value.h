/* A key's value, whichever way its cell holds it. */
#ifndef BTREE_VALUE_H
#define BTREE_VALUE_H

#include "btree/overflow.h"

static inline bool value_fits_inline(size_t key_size, uint64_t size)
{
    return size <= MAX_INLINE - key_size;
}

/* A value that lies in no tree, and is worked out as it is read. A cell of kind CELL_COMPUTED
 * points to one, so that all the calls here serve it too. */
struct computed_value {
    uint64_t size;
    int (*read)(void *context, uint64_t offset, uint8_t *bytes, size_t size);
    void *context;
};

static inline struct cell value_computed(const struct computed_value *value)
{
    return (struct cell){CELL_COMPUTED, sizeof *value, (const uint8_t *)value};
}

/* How much of a value is worth reading at once. Each read of a computed one has a cost of its own.
 */
size_t value_piece_bytes(const struct cache *cache, struct cell cell);

uint64_t value_size(struct cell cell);

/* Reads by range, as bough_read. */
int value_read(struct cache *cache, struct cell cell, uint64_t offset, void *buffer,
               size_t capacity, size_t *done);

/* The part of value_get that is not inline. */
int value_gather(struct cache *cache, struct cell cell, struct buffer *buffer, bough_slice *value);

/* The whole value: in place if it is inline, else in `buffer`. */
static inline int value_get(struct cache *cache, struct cell cell, struct buffer *buffer,
                            bough_slice *value)
{
    if (cell.kind != CELL_INLINE)
        return value_gather(cache, cell, buffer, value);
    *value = (bough_slice){cell.data, cell.size};
    return BOUGH_OK;
}

/* Hands the value to a sink in pieces. */
int value_stream(struct cache *cache, struct cell cell, bough_write_fn sink, void *context);

/* The same for the bytes in [offset, end), which must lie within the value. */
int value_stream_range(struct cache *cache, struct cell cell, uint64_t offset, uint64_t end,
                       bough_write_fn sink, void *context);

/* Whether the value has these bytes at `offset`. A part that is damaged or unreadable matches
 * nothing, so that a put can replace it. */
int value_matches(struct cache *cache, struct cell cell, uint64_t offset, bough_slice bytes,
                  bool *matches);

/* For two values of one key; NULL is an absent one. A nested cell equals nothing. */
int value_equal(struct cache *cache, const struct cell *a, const struct cell *b, bool *equal);

#endif
