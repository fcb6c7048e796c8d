#include "btree/value.h"

#include "pager/base/error.h"

static const struct computed_value *computed_of(struct cell cell)
{
    const void *value = cell.data;
    return value;
}

size_t value_piece_bytes(const struct cache *cache, struct cell cell)
{
    enum { MIN_PIECE_PAGES = 4 };
    const size_t pages = cell.kind == CELL_COMPUTED ? cache->budget_frames / 16 : 0;
    return (size_t)max64(pages, MIN_PIECE_PAGES) * PAGE_BYTES;
}

uint64_t value_size(struct cell cell)
{
    if (cell.kind == CELL_COMPUTED)
        return computed_of(cell)->size;
    return cell.kind == CELL_OVERFLOW ? overflow_of(cell).size : cell.size;
}

static int stream_computed(struct cache *cache, struct cell cell, uint64_t offset, uint64_t end,
                           bough_write_fn sink, void *context)
{
    const struct computed_value *value = computed_of(cell);
    struct buffer piece = {.allocator = cache->allocator};
    int rc = buffer_renew(&piece, min_size(value_piece_bytes(cache, cell), end - offset));
    for (; rc == BOUGH_OK && offset < end; offset += piece.size) {
        piece.size = min_size(piece.size, end - offset);
        rc = value->read(value->context, offset, piece.data, piece.size);
        if (rc == BOUGH_OK)
            rc = sink(context, piece.data, piece.size);
    }
    buffer_free(&piece);
    return rc;
}

int value_stream_range(struct cache *cache, struct cell cell, uint64_t offset, uint64_t end,
                       bough_write_fn sink, void *context)
{
    if (cell.kind == CELL_NESTED)
        return error_static(BOUGH_CORRUPT, "a bucket holds a tree where a value should be");
    if (offset >= end)
        return BOUGH_OK;
    if (cell.kind == CELL_INLINE)
        return sink(context, cell.data + offset, (size_t)(end - offset));
    if (cell.kind == CELL_COMPUTED)
        return stream_computed(cache, cell, offset, end, sink, context);
    const struct overflow overflow = overflow_of(cell);
    struct overflow_reader reader;
    int rc = overflow_reader_open(&reader, cache, &overflow, offset, end);
    while (rc == BOUGH_OK && reader.offset < end) {
        bough_slice piece;
        rc = overflow_reader_next(&reader, &piece);
        if (rc == BOUGH_OK)
            rc = sink(context, piece.data, piece.size);
    }
    overflow_reader_close(&reader);
    return rc;
}

int value_stream(struct cache *cache, struct cell cell, bough_write_fn sink, void *context)
{
    return value_stream_range(cache, cell, 0, value_size(cell), sink, context);
}

static int copy_piece(void *context, const void *data, size_t size)
{
    uint8_t **at = context;
    bytes_copy(*at, data, size);
    *at += size;
    return BOUGH_OK;
}

int value_read(struct cache *cache, struct cell cell, uint64_t offset, void *buffer,
               size_t capacity, size_t *done)
{
    const uint64_t size = value_size(cell);
    uint8_t *at = buffer;
    *done = offset < size ? min_size(capacity, size - offset) : 0;
    if (cell.kind == CELL_COMPUTED && *done > 0)
        return computed_of(cell)->read(computed_of(cell)->context, offset, at, *done);
    return value_stream_range(cache, cell, offset, offset + *done, copy_piece, &at);
}

static int ignore_piece(void *context, const void *data, size_t size)
{
    (void)context;
    (void)data;
    (void)size;
    return BOUGH_OK;
}

int value_gather(struct cache *cache, struct cell cell, struct buffer *buffer, bough_slice *value)
{
    const uint64_t size = value_size(cell);
    /* A forged size could make this allocate any amount, so first see that the last byte exists. */
    int rc = size > (uint64_t)OVERFLOW_BYTES * OVERFLOW_REFS
                 ? value_stream_range(cache, cell, size - 1, size, ignore_piece, NULL)
                 : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = buffer_renew(buffer, size);
    if (rc)
        return rc;
    value->data = buffer->data;
    return value_read(cache, cell, 0, buffer->data, buffer->size, &value->size);
}

static int match_piece(void *context, const void *data, size_t size)
{
    const uint8_t **at = context;
    const bool equal = memcmp(*at, data, size) == 0;
    *at += size;
    return equal ? BOUGH_OK : BOUGH_CANCELLED;
}

int value_matches(struct cache *cache, struct cell cell, uint64_t offset, bough_slice bytes,
                  bool *matches)
{
    const uint8_t *at = bytes.data;
    const uint64_t end = offset + bytes.size;
    const int rc = end <= value_size(cell)
                       ? value_stream_range(cache, cell, offset, end, match_piece, &at)
                       : BOUGH_CANCELLED;
    *matches = rc == BOUGH_OK;
    return rc == BOUGH_NO_MEMORY ? rc : BOUGH_OK;
}

struct comparison {
    struct overflow_reader other;
    bool equal;
};

/* Two overflow values of one size come in pieces of the same sizes. */
static int compare_piece(void *context, const void *data, size_t size)
{
    struct comparison *comparison = context;
    bough_slice piece;
    const int rc = overflow_reader_next(&comparison->other, &piece);
    if (rc)
        return rc;
    comparison->equal = slice_equal(piece, (bough_slice){data, size});
    return comparison->equal ? BOUGH_OK : BOUGH_CANCELLED;
}

struct computed_comparison {
    struct cache *cache;
    struct cell other;
    uint64_t offset;
};

static int compare_with_other(void *context, const void *data, size_t size)
{
    struct computed_comparison *comparison = context;
    const uint8_t *at = data;
    comparison->offset += size;
    return value_stream_range(comparison->cache, comparison->other, comparison->offset - size,
                              comparison->offset, match_piece, &at);
}

static int computed_equal(struct cache *cache, struct cell computed, struct cell other, bool *equal)
{
    struct computed_comparison comparison = {cache, other, 0};
    const int rc = other.kind != CELL_NESTED && value_size(computed) == value_size(other)
                       ? value_stream(cache, computed, compare_with_other, &comparison)
                       : BOUGH_CANCELLED;
    *equal = rc == BOUGH_OK;
    return rc == BOUGH_CANCELLED ? BOUGH_OK : rc;
}

int value_equal(struct cache *cache, const struct cell *a, const struct cell *b, bool *equal)
{
    *equal = !a && !b;
    if (a && b && (a->kind == CELL_COMPUTED || b->kind == CELL_COMPUTED))
        return a->kind == CELL_COMPUTED ? computed_equal(cache, *a, *b, equal)
                                        : computed_equal(cache, *b, *a, equal);
    if (!a || !b || a->kind != b->kind || a->kind == CELL_NESTED)
        return BOUGH_OK;
    *equal = slice_equal((bough_slice){a->data, a->size}, (bough_slice){b->data, b->size});
    if (*equal || a->kind == CELL_INLINE || value_size(*a) != value_size(*b))
        return BOUGH_OK;
    const struct overflow overflow = overflow_of(*b);
    struct comparison comparison = {0};
    int rc = overflow_reader_open(&comparison.other, cache, &overflow, 0, overflow.size);
    if (rc == BOUGH_OK)
        rc = value_stream(cache, *a, compare_piece, &comparison);
    overflow_reader_close(&comparison.other);
    *equal = comparison.equal;
    return rc == BOUGH_CANCELLED ? BOUGH_OK : rc;
}
