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
    uint8_t room[OVERFLOW_CELL_BYTES];
    return tree_put(editor, tree, key, overflow_cell(overflow, room));
}

static int put_written(struct editor *editor, struct tree *tree, bough_slice key,
                       struct overflow_writer *writer)
{
    struct overflow overflow;
    const int rc = overflow_writer_end(writer, &overflow);
    return rc ? rc : tree_put_overflow(editor, tree, key, &overflow);
}

int tree_put_value(struct editor *editor, struct tree *tree, bough_slice key, bough_slice value)
{
    if (value_fits_inline(key.size, value.size))
        return tree_put(editor, tree, key, (struct cell){CELL_INLINE, value.size, value.data});
    struct overflow_writer writer = writer_for(&editor->edit, value.size);
    const int rc = overflow_writer_add(&writer, value);
    return rc ? rc : put_written(editor, tree, key, &writer);
}

static int add_piece(void *context, const void *data, size_t size)
{
    return overflow_writer_add(context, (bough_slice){data, size});
}

int tree_copy_value(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell)
{
    if (cell.kind == CELL_INLINE)
        return tree_put(editor, tree, key, cell);
    struct overflow_writer writer = writer_for(&editor->edit, value_size(cell));
    const int rc = value_stream(editor->view.cache, cell, add_piece, &writer);
    return rc ? rc : put_written(editor, tree, key, &writer);
}

int stream_fill(struct stream *stream, size_t size)
{
    enum { FIRST_READ_BYTES = 4096 };
    struct buffer *buffer = &stream->buffer;
    while (!stream->ended && buffer->size < size) {
        int rc = buffer_reserve(buffer, min_size(size, 2 * buffer->size + FIRST_READ_BYTES));
        if (rc)
            return rc;
        const size_t room = min_size(size, buffer->capacity) - buffer->size;
        size_t done = 0;
        rc = stream->source(stream->context, buffer->data + buffer->size, room, &done);
        if (rc)
            return error_static(rc, "the source of the value failed");
        if (done > room)
            return error_static(BOUGH_INVALID,
                                "the source gave more bytes than there was room for");
        buffer->size += done;
        stream->ended = done == 0;
    }
    return BOUGH_OK;
}

int stream_write_overflow(struct stream *stream, struct edit *edit, struct overflow *overflow)
{
    struct buffer *buffer = &stream->buffer;
    const size_t piece_size = buffer->size;
    struct overflow_writer writer = writer_for(edit, stream->ended ? buffer->size : UINT64_MAX);
    while (buffer->size > 0) {
        int rc = overflow_writer_add(&writer, (bough_slice){buffer->data, buffer->size});
        buffer->size = 0;
        if (rc == BOUGH_OK)
            rc = stream_fill(stream, piece_size);
        if (rc)
            return rc;
    }
    return overflow_writer_end(&writer, overflow);
}
