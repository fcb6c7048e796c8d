#include "recovery/salvage/image_value.h"

void image_value_open(struct image_value *value, struct notes *notes)
{
    value->notes = notes;
    value->delta.allocator = value->instructions.allocator = notes->bytes.allocator;
}

void image_value_close(struct image_value *value)
{
    delta_free(&value->delta);
    buffer_free(&value->instructions);
}

static int read_bytes(void *context, uint64_t offset, uint8_t *bytes, size_t size)
{
    const struct image_value *value = context;
    return image_read_bytes(notes_rows(value->notes), &value->image, offset, bytes, size);
}

struct cell image_value_bytes(struct image_value *value)
{
    if (!value->image.apart)
        return (struct cell){CELL_INLINE, (size_t)value->image.size, value->image.bytes};
    value->computed = (struct computed_value){value->image.size, read_bytes, value};
    return value_computed(&value->computed);
}

static int read_through_delta(void *context, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct image_value *value = context;
    int rc = BOUGH_OK;
    while (size > 0 && rc == BOUGH_OK) {
        const struct instruction *instruction =
            &value->delta.instructions[delta_find(&value->delta, (uint32_t)offset)];
        const uint64_t into = offset - instruction->start;
        const bool is_literal = into < instruction->insert;
        size_t part =
            min_size(size, instruction->insert + (is_literal ? 0 : instruction->copy) - into);
        if (is_literal)
            rc = read_bytes(value, value->image.instruction_bytes + instruction->literal + into,
                            bytes, part);
        else
            rc = value_read(value->notes->cursor.view.cache, value->base,
                            instruction->source + into - instruction->insert, bytes, part, &part);
        bytes += part;
        offset += part;
        size -= part;
    }
    return rc;
}

static int discard(void *context, const void *data, size_t size)
{
    (void)context, (void)data, (void)size;
    return BOUGH_OK;
}

int image_value_load(struct image_value *value, const struct cell *later, struct cell *cell)
{
    const struct image *image = &value->image;
    *cell = image_value_bytes(value);
    /* A put that fails half way cannot be undone, so the payload is tried first. */
    const int rc = value_stream(value->notes->cursor.view.cache, *cell, discard, NULL);
    if (rc || image->kind == IMAGE_VALUE)
        return rc;
    if (!later || value_size(*later) != image->base_size)
        return undo_damaged(image->undo);
    value->base = (struct cell){later->kind, later->size, value->base_bytes};
    bytes_copy(value->base_bytes, later->data, later->size);
    value->computed = (struct computed_value){image->value_size, read_through_delta, value};
    *cell = value_computed(&value->computed);
    return image_load_delta(notes_rows(value->notes), image, &value->instructions, &value->delta);
}
