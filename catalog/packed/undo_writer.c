#include "catalog/packed/undo_writer.h"

#include "btree/value.h"
#include "catalog/packed/index.h"
#include "pager/checkpoint.h"

enum {
    MAX_PAYLOAD_IMAGE = 1 << 20, /* more is not worth copying: the commit keeps its pages instead */
    /* Reading a value reads deltas of at most this many times its size. Each counts for more than
     * its bytes, since it must also be found. */
    MAX_READ_COST = 4,
    MIN_DELTA_COST = 96,
    ROOM_CHECK_BYTES = 4 * PAGE_BYTES
};

int undo_writer_open(struct catalog *catalog, struct undo_id undo, uint64_t allowance,
                     struct undo_writer **writer)
{
    const bough_allocator *allocator = catalog_allocator(catalog);
    struct undo_writer *made = *writer = memory_allocate(allocator, sizeof *made);
    if (!made)
        return error_no_memory();
    made->catalog = catalog;
    made->undo = undo;
    made->allowance = allowance;
    made->weight = made->payload_size = made->room_checked = 0;
    made->earlier = (struct undo_ranges){.allocator = allocator};
    made->delta = (struct delta){.allocator = allocator};
    made->instructions = (struct buffer){.allocator = allocator};
    made->has_scope = false;
    list_writer_open(&made->list, catalog, undo_row(undo));
    const int rc = list_reader_open(&made->reader, catalog);
    return rc ? undo_writer_end(made, NULL, rc) : BOUGH_OK;
}

static uint64_t size_so_far(const struct undo_writer *writer)
{
    return writer->list.bytes + writer->payload_size;
}

/* Packing takes room before it frees any, and must not be what makes a commit fail. */
static int check_room(struct undo_writer *writer)
{
    struct edit *edit = &writer->catalog->editor->edit;
    if (edit->kind != EDIT_WRITER || writer->catalog->undos_may_fill ||
        size_so_far(writer) < writer->room_checked + ROOM_CHECK_BYTES)
        return BOUGH_OK;
    writer->room_checked = size_so_far(writer);
    const int rc = checkpoint_set_aside(edit);
    /* A replay of the log might not give up here, so this must commit by a checkpoint. */
    edit->needs_checkpoint |= rc == BOUGH_FULL;
    return rc == BOUGH_FULL ? BOUGH_TOO_BIG : rc;
}

/* A scope keeps the pages that the caller is reading as they are. */
static int after_write(struct undo_writer *writer)
{
    struct edit *edit = &writer->catalog->editor->edit;
    int rc = size_so_far(writer) > writer->allowance ? BOUGH_TOO_BIG : check_room(writer);
    if (rc || !edit_needs_flush(edit))
        return rc;
    if (!writer->has_scope)
        rc = edit_push_scope(edit);
    writer->has_scope = rc == BOUGH_OK;
    return rc ? rc : catalog_flush(writer->catalog);
}

static int add_entry(struct undo_writer *writer, const uint8_t *data, size_t size)
{
    writer->weight += index_weight(writer->key.size, size);
    const int rc =
        list_writer_add(&writer->list, full_key_slice(&writer->key), (bough_slice){data, size});
    return rc ? rc : after_write(writer);
}

int undo_add_bucket(struct undo_writer *writer, bough_slice name, const struct bucket_info *before)
{
    uint8_t data[MAX_LIST_DATA];
    full_key_set(&writer->key, name, NULL);
    return add_entry(writer, data, bucket_image_encode(before, data));
}

/* ---- An image's bytes ------------------------------------------------------------------------ */

static int put_payload_row(struct undo_writer *writer)
{
    const uint64_t last = writer->payload_size - 1;
    uint8_t key[PAYLOAD_KEY_BYTES];
    payload_key(writer->undo, last, key);
    return history_append(
        writer->catalog, (bough_slice){key, sizeof key},
        (bough_slice){writer->payload_row, (size_t)(last % PAYLOAD_ROW_BYTES) + 1});
}

struct image_sink {
    struct undo_writer *writer;
    struct image *image;
    size_t filled;
};

static int add_to_image(void *context, const void *data, size_t size)
{
    struct image_sink *sink = context;
    struct undo_writer *writer = sink->writer;
    if (!sink->image->apart) {
        bytes_copy(sink->image->bytes + sink->filled, data, size);
        sink->filled += size;
        return BOUGH_OK;
    }
    int rc = BOUGH_OK;
    for (size_t done = 0; done < size && rc == BOUGH_OK;) {
        const size_t start = (size_t)(writer->payload_size % PAYLOAD_ROW_BYTES);
        const size_t part = min_size(size - done, PAYLOAD_ROW_BYTES - start);
        memcpy(writer->payload_row + start, (const uint8_t *)data + done, part);
        writer->payload_size += part;
        done += part;
        if (start + part == PAYLOAD_ROW_BYTES)
            rc = put_payload_row(writer);
        if (rc == BOUGH_OK)
            rc = after_write(writer);
    }
    return rc;
}

static void place_image(const struct undo_writer *writer, struct image *image)
{
    image->apart = image->size > MAX_IMAGE_BYTES;
    image->offset = writer->payload_size;
}

int undo_add_copy(struct undo_writer *writer, bough_slice full_key, const struct image *image,
                  struct cell data)
{
    uint8_t encoded[MAX_LIST_DATA];
    full_key_copy(&writer->key, full_key);
    if (!image)
        return add_entry(writer, data.data, data.size);
    struct image copy = *image;
    place_image(writer, &copy);
    const int rc = value_stream(&writer->catalog->pager->cache, data, add_to_image,
                                &(struct image_sink){writer, &copy, 0});
    return rc ? rc : add_entry(writer, encoded, image_encode(&copy, encoded));
}

static int fill_image(struct undo_writer *writer, struct image *image, struct cell value)
{
    struct cache *cache = &writer->catalog->pager->cache;
    struct image_sink sink = {writer, image, 0};
    if (image->size > MAX_PAYLOAD_IMAGE || size_so_far(writer) + image->size > writer->allowance)
        return BOUGH_TOO_BIG;
    place_image(writer, image);
    if (image->kind == IMAGE_VALUE)
        return value_stream(cache, value, add_to_image, &sink);
    const int rc = add_to_image(&sink, writer->instructions.data, writer->instructions.size);
    return rc ? rc : delta_stream_literals(&writer->delta, cache, value, add_to_image, &sink);
}

/* ---- Deltas ---------------------------------------------------------------------------------- */

/* The cost of the deltas that will be read through this image: that of the key's last one. */
static int find_earlier_cost(struct undo_writer *writer, uint64_t *cost)
{
    struct undo_ranges *earlier = &writer->earlier;
    struct undo_id undo;
    struct image image;
    struct cell unused;
    *cost = 0;
    int rc = earlier->count > 0 ? BOUGH_OK
                                : ranges_add(earlier, writer->catalog, writer->undo.chain, 0,
                                             writer->undo.commit - 1);
    if (rc)
        return rc;
    rc = BOUGH_NOT_FOUND;
    for (size_t i = earlier->count; i-- > 0 && rc == BOUGH_NOT_FOUND;)
        rc = range_find(&writer->reader, earlier->items[i], &writer->key, BACKWARD, &undo);
    /* The index may name an undo that was pruned. */
    if (rc == BOUGH_OK)
        rc = history_get(writer->catalog, undo_row(undo), &unused);
    if (rc == BOUGH_OK)
        rc = undo_find_entry(&writer->reader, undo, &writer->key);
    if (rc == BOUGH_OK)
        rc = image_decode(undo, writer->reader.data, &image);
    if (rc == BOUGH_OK && image.kind == IMAGE_DELTA)
        *cost = min64(image.cost, UINT32_MAX);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Makes the image a delta, if that is much smaller and not too dear to read. */
static int try_delta(struct undo_writer *writer, struct image *image, struct cell before,
                     struct cell after)
{
    const uint64_t size = image->value_size;
    const uint64_t max_bytes = min64(size - size / 8 - 32, MAX_PAYLOAD_IMAGE);
    uint64_t cost;
    int rc = find_earlier_cost(writer, &cost);
    if (rc == BOUGH_OK)
        rc = delta_make(&writer->delta, &writer->catalog->pager->cache, after, before, max_bytes);
    if (rc == BOUGH_OK)
        rc = delta_encode(&writer->delta, &writer->instructions);
    if (rc)
        return rc == BOUGH_TOO_BIG ? BOUGH_OK : rc;
    const uint64_t bytes = writer->instructions.size + writer->delta.literal_size;
    cost += bytes + max64(MIN_DELTA_COST, size / 256);
    if (bytes <= max_bytes && cost <= MAX_READ_COST * size) {
        image->kind = IMAGE_DELTA;
        image->base_size = value_size(after);
        image->instruction_bytes = writer->instructions.size;
        image->cost = cost;
        image->size = bytes;
    }
    return BOUGH_OK;
}

int undo_add_key(struct undo_writer *writer, bough_slice bucket, bough_slice key,
                 const struct cell *before, const struct cell *after)
{
    uint8_t data[MAX_LIST_DATA];
    full_key_set(&writer->key, bucket, &key);
    if (!before)
        return add_entry(writer, data, 0);
    struct image image = {
        .kind = IMAGE_VALUE, .value_size = value_size(*before), .size = value_size(*before)};
    int rc = BOUGH_OK;
    if (after && min64(image.size, value_size(*after)) >= MIN_DELTA_VALUE &&
        max64(image.size, value_size(*after)) <= MAX_DELTA_VALUE)
        rc = try_delta(writer, &image, *before, *after);
    if (rc == BOUGH_OK)
        rc = fill_image(writer, &image, *before);
    return rc ? rc : add_entry(writer, data, image_encode(&image, data));
}

int undo_writer_end(struct undo_writer *writer, uint64_t *unindexed, int rc)
{
    struct catalog *catalog = writer->catalog;
    const struct undo_id undo = writer->undo;
    const bool too_big = rc == BOUGH_TOO_BIG;
    if (too_big)
        rc = undo_delete(catalog, undo.chain, undo.commit, undo.commit);
    else if (rc == BOUGH_OK)
        rc = list_writer_end(&writer->list);
    if (rc == BOUGH_OK && !too_big && writer->payload_size % PAYLOAD_ROW_BYTES > 0)
        rc = put_payload_row(writer);
    if (rc == BOUGH_OK && writer->has_scope)
        rc = edit_keep_scope(&catalog->editor->edit);
    if (rc == BOUGH_OK && !too_big)
        rc = index_add(catalog, undo, writer->list.count, writer->weight, unindexed);
    list_writer_close(&writer->list);
    list_reader_close(&writer->reader);
    ranges_free(&writer->earlier);
    delta_free(&writer->delta);
    buffer_free(&writer->instructions);
    memory_release(catalog_allocator(catalog), writer);
    return rc == BOUGH_OK && too_big ? BOUGH_TOO_BIG : rc;
}
