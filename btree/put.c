#include "btree/put.h"

#include "btree/value.h"
#include "pager/base/error.h"

size_t large_value_bytes(const struct cache *cache)
{
    return min_size(64, cache->budget_frames / 8) * PAGE_BYTES;
}

static struct overflow_writer writer_for(struct edit *edit, uint64_t size)
{
    return (struct overflow_writer){.edit = edit,
                                    .to_file = edit->kind == EDIT_WRITER &&
                                               size >= large_value_bytes(&edit->pager->cache)};
}

int tree_put_overflow(struct editor *editor, struct tree *tree, bough_slice key,
                      const struct overflow *overflow)
{
    uint8_t storage[OVERFLOW_CELL_BYTES];
    return tree_put(editor, tree, key, overflow_cell(overflow, storage));
}

static int put_written(struct editor *editor, struct tree *tree,
                       const struct tree_position *position, struct overflow_writer *writer)
{
    uint8_t storage[OVERFLOW_CELL_BYTES];
    struct overflow overflow;
    const int rc = overflow_writer_end(writer, &overflow);
    return rc ? rc : tree_put_at(editor, tree, position, overflow_cell(&overflow, storage));
}

static int is_stored(struct cache *cache, const struct tree_position *position, bough_slice value,
                     bool *stored)
{
    const struct cell *cell = &position->cell;
    *stored = false;
    if (!position->found)
        return BOUGH_OK;
    if (cell->kind == CELL_INLINE)
        *stored = slice_equal((bough_slice){cell->data, cell->size}, value);
    else if (value_size(*cell) == value.size)
        return value_matches(cache, *cell, 0, value, stored);
    return BOUGH_OK;
}

int tree_put_value(struct editor *editor, struct tree *tree, bough_slice key, bough_slice value)
{
    struct tree_position position;
    bool stored;
    int rc = tree_locate(editor, tree, key, &position);
    if (rc == BOUGH_OK)
        rc = is_stored(editor->view.cache, &position, value, &stored);
    if (rc || stored)
        return rc;
    if (value_fits_inline(key.size, value.size))
        return tree_put_at(editor, tree, &position,
                           (struct cell){CELL_INLINE, value.size, value.data});
    struct overflow_writer writer = writer_for(&editor->edit, value.size);
    rc = overflow_writer_add(&writer, value);
    return rc ? rc : put_written(editor, tree, &position, &writer);
}

static int add_piece(void *context, const void *data, size_t size)
{
    return overflow_writer_add(context, (bough_slice){data, size});
}

static int copy_short_value(struct editor *editor, struct tree *tree, bough_slice key,
                            struct cell cell)
{
    uint8_t bytes[MAX_INLINE];
    size_t size;
    const int rc = value_read(editor->view.cache, cell, 0, bytes, sizeof bytes, &size);
    return rc ? rc : tree_put(editor, tree, key, (struct cell){CELL_INLINE, size, bytes});
}

int tree_copy_value(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell)
{
    if (cell.kind == CELL_INLINE)
        return tree_put(editor, tree, key, cell);
    if (cell.kind == CELL_COMPUTED && value_fits_inline(key.size, value_size(cell)))
        return copy_short_value(editor, tree, key, cell);
    struct overflow_writer writer = writer_for(&editor->edit, value_size(cell));
    struct tree_position position;
    int rc = value_stream(editor->view.cache, cell, add_piece, &writer);
    if (rc == BOUGH_OK)
        rc = tree_locate(editor, tree, key, &position);
    return rc ? rc : put_written(editor, tree, &position, &writer);
}

int stream_fill(struct stream *stream, size_t size)
{
    enum { FIRST_READ_BYTES = 4096 };
    struct buffer *buffer = &stream->buffer;
    while (!stream->ended && buffer->size < size) {
        int rc = buffer_reserve(buffer, min_size(size, 2 * buffer->size + FIRST_READ_BYTES));
        if (rc)
            return rc;
        const size_t wanted = min_size(size, buffer->capacity) - buffer->size;
        size_t done = 0;
        rc = stream->source(stream->context, buffer->data + buffer->size, wanted, &done);
        if (rc)
            return error_static(rc, "the source of the value failed");
        if (done > wanted)
            return error_static(BOUGH_INVALID,
                                "the source gave more bytes than there was room for");
        buffer->size += done;
        stream->ended = done == 0;
    }
    return BOUGH_OK;
}

static bough_slice stream_piece(const struct stream *stream)
{
    return (bough_slice){stream->buffer.data, stream->buffer.size};
}

/* Replaces the bytes in the buffer by the next ones. It is empty at the end. */
static int stream_advance(struct stream *stream, const struct cache *cache)
{
    stream->buffer.size = 0;
    return stream_fill(stream, large_value_bytes(cache));
}

int stream_skip_stored(struct stream *stream, struct cache *cache, struct cell stored, bool *equal)
{
    uint8_t storage[OVERFLOW_CELL_BYTES];
    *equal = false;
    if (stored.kind != CELL_OVERFLOW)
        return BOUGH_OK;
    /* A copy, since the source may read the store and so move the view that holds the cell. */
    stream->stored = overflow_of(stored);
    stored = overflow_cell(&stream->stored, storage);
    while (stream->buffer.size > 0) {
        bool matches;
        int rc = value_matches(cache, stored, stream->skipped, stream_piece(stream), &matches);
        if (rc || !matches)
            return rc;
        stream->skipped += stream->buffer.size;
        rc = stream_advance(stream, cache);
        if (rc)
            return rc;
    }
    *equal = stream->skipped == stream->stored.size;
    return BOUGH_OK;
}

int stream_write_overflow(struct stream *stream, struct edit *edit, struct overflow *overflow)
{
    uint8_t storage[OVERFLOW_CELL_BYTES];
    struct cache *cache = &edit->pager->cache;
    struct overflow_writer writer = writer_for(edit, UINT64_MAX);
    int rc = BOUGH_OK;
    if (stream->skipped > 0)
        rc = value_stream_range(cache, overflow_cell(&stream->stored, storage), 0, stream->skipped,
                                add_piece, &writer);
    while (rc == BOUGH_OK && stream->buffer.size > 0) {
        rc = overflow_writer_add(&writer, stream_piece(stream));
        if (rc == BOUGH_OK)
            rc = stream_advance(stream, cache);
    }
    return rc ? rc : overflow_writer_end(&writer, overflow);
}
