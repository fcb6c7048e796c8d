#include "catalog/packed/list.h"

#include "btree/value.h"

enum { CHUNK_BYTES = 500 }; /* short enough to leave little of a leaf unused */

/* Puts the start of `key` after a list's own row key, and returns the size of the two. */
static size_t add_separator(uint8_t *row, bough_slice key, uint32_t ordinal)
{
    const size_t size = min_size(key.size, MAX_SEPARATOR);
    bytes_copy(row + PAIR_ROW_BYTES, key.data, size);
    if (size == key.size)
        return PAIR_ROW_BYTES + size;
    store32_big(row + PAIR_ROW_BYTES + size, ordinal);
    return BOUGH_MAX_KEY;
}

/* ---- Writing --------------------------------------------------------------------------------- */

void list_writer_open(struct list_writer *writer, struct catalog *catalog, struct row list)
{
    writer->catalog = catalog;
    writer->chunk = (struct buffer){.allocator = catalog_allocator(catalog)};
    writer->count = writer->bytes = 0;
    writer->last_size = 0;
    writer->row_size = PAIR_ROW_BYTES;
    memcpy(writer->row, list.bytes, PAIR_ROW_BYTES);
}

void list_writer_close(struct list_writer *writer)
{
    buffer_free(&writer->chunk);
}

void list_writer_resume(struct list_writer *writer, uint64_t count, bough_slice last)
{
    writer->count = count;
    writer->last_size = last.size;
    bytes_copy(writer->last, last.data, last.size);
}

static int put_chunk(struct list_writer *writer)
{
    const bough_slice chunk = {writer->chunk.data, writer->chunk.size};
    writer->bytes += chunk.size;
    writer->chunk.size = 0;
    return history_append(writer->catalog, (bough_slice){writer->row, writer->row_size}, chunk);
}

int list_writer_add(struct list_writer *writer, bough_slice key, bough_slice data)
{
    struct buffer *chunk = &writer->chunk;
    const uint8_t *bytes = key.data;
    size_t shared = 0;
    while (shared < min_size(key.size, writer->last_size) && bytes[shared] == writer->last[shared])
        shared++;
    int rc = BOUGH_OK;
    if (chunk->size > 0 && chunk->size + key.size - shared + data.size > CHUNK_BYTES)
        rc = put_chunk(writer);
    if (rc == BOUGH_OK)
        rc = buffer_reserve(chunk, chunk->size + key.size + data.size + (size_t)3 * VARINT_MAX);
    if (rc)
        return rc;
    if (chunk->size == 0 && writer->count > 0) {
        const bough_slice separator = {bytes, min_size(key.size, shared + 1)};
        writer->row_size = add_separator(writer->row, separator, (uint32_t)writer->count);
        shared = 0;
    }
    uint8_t *at = chunk->data + chunk->size;
    at += store_varint(at, shared);
    at += store_varint(at, (key.size - shared) << 1 | (data.size > 0));
    bytes_copy(at, bytes + shared, key.size - shared);
    at += key.size - shared;
    if (data.size > 0)
        at += store_varint(at, data.size);
    bytes_copy(at, data.data, data.size);
    chunk->size = (size_t)(at - chunk->data) + data.size;
    list_writer_resume(writer, writer->count + 1, key);
    return BOUGH_OK;
}

int list_writer_end(struct list_writer *writer)
{
    return writer->chunk.size > 0 || writer->count == 0 ? put_chunk(writer) : BOUGH_OK;
}

/* ---- Reading --------------------------------------------------------------------------------- */

int list_reader_open(struct list_reader *reader, struct catalog *catalog)
{
    reader->catalog = catalog;
    reader->chunk = (struct buffer){.allocator = catalog_allocator(catalog)};
    return cursor_open(&reader->cursor, &catalog->pager->cache);
}

void list_reader_close(struct list_reader *reader)
{
    cursor_close(&reader->cursor);
    buffer_free(&reader->chunk);
}

bool list_decode_entry(struct input *rest, uint8_t *key, size_t *key_size, bough_slice *data)
{
    const uint64_t shared = input_varint(rest);
    const uint64_t form = input_varint(rest);
    const bough_slice suffix = input_bytes(rest, form >> 1);
    *data = input_bytes(rest, form & 1 ? input_varint(rest) : 0);
    if (rest->failed || shared > *key_size || shared + suffix.size > MAX_LIST_KEY ||
        data->size > MAX_LIST_DATA)
        return false;
    memcpy(key + shared, suffix.data, suffix.size);
    *key_size = (size_t)shared + suffix.size;
    return true;
}

static int list_damaged(const struct list_reader *reader)
{
    return catalog_damaged("list %c %" PRIu64 " of chain %" PRIu64 " makes no sense",
                           reader->list.bytes[0], row_second(&reader->list),
                           row_first(&reader->list));
}

static int place_cursor(struct list_reader *reader, bough_slice row, enum direction direction,
                        bool inclusive)
{
    reader->changes = catalog_changes(reader->catalog);
    return cursor_seek(&reader->cursor, reader->catalog->roots.history, row, direction, inclusive);
}

static int move_cursor(struct list_reader *reader, enum direction direction)
{
    if (reader->cursor.leaf && reader->changes == catalog_changes(reader->catalog))
        return cursor_step(&reader->cursor, direction);
    return place_cursor(reader, cursor_key(&reader->cursor), direction, false);
}

/* Whether the cursor's row begins with the first `size` bytes of the list's. */
static bool cursor_shares(const struct list_reader *reader, size_t size)
{
    return reader->cursor.key_size >= PAIR_ROW_BYTES &&
           memcmp(reader->cursor.key, reader->list.bytes, size) == 0;
}

static void rewind_chunk(struct list_reader *reader)
{
    reader->rest = (struct input){reader->chunk.data, reader->chunk.size, false};
    reader->key_size = 0;
}

/* Takes the outcome of a move. BOUGH_NOT_FOUND if that has left the list. */
static int load_chunk(struct list_reader *reader, int rc)
{
    const struct cell *cell = &reader->cursor.cell;
    bough_slice chunk;
    if (rc || !cursor_shares(reader, PAIR_ROW_BYTES))
        return rc ? rc : BOUGH_NOT_FOUND;
    if (value_size(*cell) > MAX_CHUNK_BYTES)
        return list_damaged(reader);
    reader->chunk.size = 0;
    rc = cell->kind == CELL_INLINE
             ? buffer_append(&reader->chunk, cell->data, cell->size)
             : value_gather(reader->cursor.view.cache, *cell, &reader->chunk, &chunk);
    rewind_chunk(reader);
    return rc;
}

static int next_in_chunk(struct list_reader *reader)
{
    if (reader->rest.left == 0)
        return BOUGH_NOT_FOUND;
    return list_decode_entry(&reader->rest, reader->key, &reader->key_size, &reader->data)
               ? BOUGH_OK
               : list_damaged(reader);
}

static int seek_in_chunk(struct list_reader *reader, bough_slice bound, enum direction direction)
{
    size_t before = 0;
    int rc;
    while ((rc = next_in_chunk(reader)) == BOUGH_OK && slice_compare(list_key(reader), bound) < 0)
        before++;
    if (direction == FORWARD || (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND))
        return rc;
    rewind_chunk(reader);
    for (rc = BOUGH_NOT_FOUND; before > 0; before--)
        rc = next_in_chunk(reader);
    return rc;
}

int list_seek(struct list_reader *reader, struct row list, bough_slice bound,
              enum direction direction)
{
    uint8_t row[BOUGH_MAX_KEY];
    reader->list = list;
    memcpy(row, list.bytes, PAIR_ROW_BYTES);
    const size_t size = add_separator(row, bound, direction == FORWARD ? 0 : UINT32_MAX);
    int rc = load_chunk(reader, place_cursor(reader, (bough_slice){row, size}, BACKWARD, true));
    if (rc == BOUGH_NOT_FOUND)
        return list_damaged(reader); /* even an empty list has a chunk */
    while (rc == BOUGH_OK && (rc = seek_in_chunk(reader, bound, direction)) == BOUGH_NOT_FOUND)
        rc = load_chunk(reader, move_cursor(reader, direction));
    return rc;
}

int list_seek_last(struct list_reader *reader, struct row list)
{
    uint8_t bound[BOUGH_MAX_NAME + 1];
    memset(bound, 0xff, sizeof bound); /* longer than any bucket's name */
    return list_seek(reader, list, (bough_slice){bound, sizeof bound}, BACKWARD);
}

int list_next(struct list_reader *reader)
{
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && (rc = next_in_chunk(reader)) == BOUGH_NOT_FOUND)
        rc = load_chunk(reader, move_cursor(reader, FORWARD));
    return rc;
}

/* The cursor is on a list's first chunk. `*more` says that it is then on a row after the list. */
static int seek_and_pass(struct list_reader *reader, bough_slice bound, enum direction direction,
                         bool *more)
{
    int rc = load_chunk(reader, BOUGH_OK);
    if (rc == BOUGH_OK)
        rc = move_cursor(reader, FORWARD);
    *more = rc == BOUGH_OK;
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    if (!*more || !cursor_shares(reader, PAIR_ROW_BYTES))
        return seek_in_chunk(reader, bound, direction);

    const int found = list_seek(reader, reader->list, bound, direction);
    if (found != BOUGH_OK && found != BOUGH_NOT_FOUND)
        return found;
    const struct row next = row_after(reader->list);
    rc = place_cursor(reader, row_key(&next), FORWARD, true);
    *more = rc == BOUGH_OK;
    return *more || rc == BOUGH_NOT_FOUND ? found : rc;
}

int list_seek_each(struct list_reader *reader, struct row first, uint64_t last, bough_slice bound,
                   enum direction direction, list_found_fn callback, void *context)
{
    reader->list = first;
    int rc = place_cursor(reader, row_key(&first), FORWARD, true);
    for (bool more = rc == BOUGH_OK; more && cursor_shares(reader, SINGLE_ROW_BYTES);) {
        memcpy(reader->list.bytes, reader->cursor.key, PAIR_ROW_BYTES);
        if (row_second(&reader->list) > last)
            break;
        rc = seek_and_pass(reader, bound, direction, &more);
        if (rc == BOUGH_OK)
            rc = callback(context, reader);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            break;
    }
    return rc == BOUGH_NOT_FOUND || rc == BOUGH_CANCELLED ? BOUGH_OK : rc;
}
