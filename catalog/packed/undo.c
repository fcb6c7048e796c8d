#include "catalog/packed/undo.h"

#include "btree/search.h"

enum { FORM_DELTA = 1, FORM_APART = 2 };

int undo_damaged(struct undo_id undo)
{
    return catalog_damaged("what commit %" PRIu64 " changed makes no sense", undo.commit);
}

int undo_next(struct catalog *catalog, struct undo_id *undo)
{
    if (undo->commit >= EPOCH_LIMIT)
        return undo_damaged(*undo);
    undo->commit++;
    return history_seek(catalog, TABLE_UNDO, undo->chain, &undo->commit);
}

int undo_delete(struct catalog *catalog, uint64_t chain, uint64_t first, uint64_t last)
{
    const int rc = history_delete_pairs(catalog, TABLE_UNDO, chain, first, last);
    return rc ? rc : history_delete_pairs(catalog, TABLE_PAYLOADS, chain, first, last);
}

size_t image_encode(const struct image *image, uint8_t *data)
{
    uint8_t *at = data;
    if (image->kind == IMAGE_ABSENT)
        return 0;
    *at++ =
        (uint8_t)((image->kind == IMAGE_DELTA ? FORM_DELTA : 0) | (image->apart ? FORM_APART : 0));
    if (image->kind == IMAGE_DELTA) {
        at += store_varint(at, image->value_size);
        at += store_varint(at, image->base_size);
        at += store_varint(at, image->instruction_bytes);
        at += store_varint(at, image->cost);
    }
    if (image->apart) {
        at += store_varint(at, image->offset);
        at += store_varint(at, image->size);
    } else {
        memcpy(at, image->bytes, (size_t)image->size);
        at += image->size;
    }
    return (size_t)(at - data);
}

int image_decode(struct undo_id undo, bough_slice data, struct image *image)
{
    struct input input = {data.data, data.size, false};
    image->undo = undo;
    image->kind = IMAGE_ABSENT;
    if (data.size == 0)
        return BOUGH_OK;
    const uint64_t form = input_varint(&input);
    const bool delta = form & FORM_DELTA;
    image->kind = delta ? IMAGE_DELTA : IMAGE_VALUE;
    image->value_size = delta ? input_varint(&input) : 0;
    image->base_size = delta ? input_varint(&input) : 0;
    image->instruction_bytes = delta ? input_varint(&input) : 0;
    image->cost = delta ? input_varint(&input) : 0;
    image->apart = form & FORM_APART;
    image->offset = image->apart ? input_varint(&input) : 0;
    image->size = image->apart ? input_varint(&input) : input.left;
    if (!delta)
        image->value_size = image->size;
    if (input.failed || form > (FORM_DELTA | FORM_APART) ||
        input.left > (image->apart ? 0u : MAX_IMAGE_BYTES) ||
        max64(max64(image->size, image->value_size), image->base_size) > MAX_DELTA_VALUE ||
        (delta && image->value_size == 0) ||
        image->offset > (uint64_t)PAYLOAD_ROW_BYTES * INT32_MAX ||
        image->instruction_bytes >
            min64(image->size, (uint64_t)MAX_INSTRUCTIONS * MAX_INSTRUCTION_BYTES))
        return undo_damaged(undo);
    memcpy(image->bytes, input.at, input.left);
    return BOUGH_OK;
}

void payload_key(struct undo_id undo, uint64_t offset, uint8_t key[PAYLOAD_KEY_BYTES])
{
    memcpy(key, row_of_pair(TABLE_PAYLOADS, undo.chain, undo.commit).bytes, PAIR_ROW_BYTES);
    store32_big(key + PAIR_ROW_BYTES, (uint32_t)(offset / PAYLOAD_ROW_BYTES));
}

static int read_payload(struct catalog *catalog, struct undo_id undo, uint64_t offset,
                        uint8_t *bytes, size_t size)
{
    while (size > 0) {
        const size_t start = (size_t)(offset % PAYLOAD_ROW_BYTES);
        const size_t part = min_size(size, PAYLOAD_ROW_BYTES - start);
        uint8_t key[PAYLOAD_KEY_BYTES];
        struct cell cell;
        payload_key(undo, offset, key);
        const int rc =
            tree_get(&catalog->view, catalog->roots.history, (bough_slice){key, sizeof key}, &cell);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
        if (rc || cell.kind != CELL_INLINE || cell.size < start + part)
            return undo_damaged(undo);
        memcpy(bytes, cell.data + start, part);
        bytes += part;
        offset += part;
        size -= part;
    }
    return BOUGH_OK;
}

int image_read_bytes(struct catalog *catalog, const struct image *image, uint64_t offset,
                     uint8_t *bytes, size_t size)
{
    if (offset + size > image->size)
        return undo_damaged(image->undo);
    if (image->apart)
        return read_payload(catalog, image->undo, image->offset + offset, bytes, size);
    bytes_copy(bytes, image->bytes + offset, size);
    return BOUGH_OK;
}

int image_load_delta(struct catalog *catalog, const struct image *image, struct buffer *scratch,
                     struct delta *delta)
{
    int rc = buffer_renew(scratch, image->instruction_bytes);
    if (rc == BOUGH_OK)
        rc = image_read_bytes(catalog, image, 0, scratch->data, scratch->size);
    if (rc)
        return rc;
    rc = delta_decode(delta, (bough_slice){scratch->data, scratch->size}, image->base_size);
    if (rc == BOUGH_CORRUPT ||
        (rc == BOUGH_OK && (delta->size != image->value_size ||
                            image->instruction_bytes + delta->literal_size != image->size)))
        return undo_damaged(image->undo);
    return rc;
}

size_t bucket_image_encode(const struct bucket_info *info, uint8_t *data)
{
    const size_t size = info ? store_varint(data, info->tree.id) : 0;
    return info ? size + store_varint(data + size, info->tree.count) : 0;
}

int bucket_image_decode(struct undo_id undo, bough_slice data, struct bucket_info *info)
{
    struct input input = {data.data, data.size, false};
    if (data.size == 0)
        return BOUGH_NOT_FOUND;
    const uint64_t id = input_varint(&input);
    *info = (struct bucket_info){.tree = {.count = input_varint(&input), .id = (uint32_t)id}};
    return input.failed || input.left > 0 || id < TREE_FIRST_BUCKET || id > UINT32_MAX
               ? undo_damaged(undo)
               : BOUGH_OK;
}
