#include "catalog/packed/overlay.h"

#include "btree/search.h"

enum { MAX_PIECES = 2048 };

int overlay_open(struct overlay *overlay, struct catalog *catalog)
{
    overlay->catalog = catalog;
    overlay->ranges = (struct undo_ranges){.allocator = catalog_allocator(catalog)};
    const int reader_rc = list_reader_open(&overlay->reader, catalog);
    const int view_rc = view_open(&overlay->view, &catalog->pager->cache);
    return reader_rc ? reader_rc : view_rc;
}

void overlay_close(struct overlay *overlay)
{
    ranges_free(&overlay->ranges);
    list_reader_close(&overlay->reader);
    view_close(&overlay->view);
}

int overlay_find(struct overlay *overlay, const struct full_key *key, uint64_t after,
                 struct undo_id *undo)
{
    int rc = BOUGH_NOT_FOUND;
    for (size_t i = 0; i < overlay->ranges.count && rc == BOUGH_NOT_FOUND; i++) {
        struct undo_range range = overlay->ranges.items[i];
        range.after = max64(range.after, after);
        rc = range_find(&overlay->reader, range, key, FORWARD, undo);
    }
    return rc;
}

int overlay_find_last(struct overlay *overlay, const struct full_key *key, struct undo_id *undo)
{
    int rc = BOUGH_NOT_FOUND;
    for (size_t i = overlay->ranges.count; i-- > 0 && rc == BOUGH_NOT_FOUND;)
        rc = range_find(&overlay->reader, overlay->ranges.items[i], key, BACKWARD, undo);
    return rc;
}

int overlay_load_bucket(struct overlay *overlay, struct undo_id undo, const struct full_key *key,
                        struct bucket_info *info)
{
    const int rc = undo_find_entry(&overlay->reader, undo, key);
    return rc ? rc : bucket_image_decode(undo, overlay->reader.data, info);
}

static int load_image(struct overlay *overlay, struct undo_id undo, const struct full_key *key,
                      struct image *image)
{
    const int rc = undo_find_entry(&overlay->reader, undo, key);
    return rc ? rc : image_decode(undo, overlay->reader.data, image);
}

/* ---- Reading through deltas ------------------------------------------------------------------ */

/* Bytes of the output that are still to come, and where they lie in the value at hand. */
struct piece {
    uint32_t to;
    uint32_t from;
    uint32_t size;
};

/* Each delta fills in the pieces that are literals, and turns the rest into pieces of its base. So
 * no value between is ever built, and memory does not grow with a value's size. */
struct delta_read {
    const struct packed_value *value;
    uint8_t *output;
    struct image image;
    struct delta delta;
    struct buffer instructions;
    struct buffer pieces;
    struct buffer next; /* the pieces of the base */
};

static struct piece piece_at(const struct buffer *pieces, size_t offset)
{
    struct piece piece;
    memcpy(&piece, pieces->data + offset, sizeof piece);
    return piece;
}

/* Takes up to `most` bytes off the front of a piece. */
static struct piece take(struct piece *piece, uint32_t most)
{
    const struct piece front = {piece->to, piece->from, (uint32_t)min64(piece->size, most)};
    *piece =
        (struct piece){front.to + front.size, front.from + front.size, piece->size - front.size};
    return front;
}

static int map_piece(struct delta_read *read, struct piece piece)
{
    struct catalog *catalog = read->value->overlay->catalog;
    const struct instruction *instruction =
        &read->delta.instructions[delta_find(&read->delta, piece.from)];
    int rc = BOUGH_OK;
    for (; piece.size > 0 && rc == BOUGH_OK; instruction++) {
        const uint32_t copy_start = instruction->start + instruction->insert;
        if (piece.from < copy_start) {
            const struct piece literal = take(&piece, copy_start - piece.from);
            rc = image_read_bytes(catalog, &read->image,
                                  read->image.instruction_bytes + instruction->literal +
                                      (literal.from - instruction->start),
                                  read->output + literal.to, literal.size);
        }
        if (rc || piece.size == 0 || instruction->copy == 0)
            continue;
        struct piece copied = take(&piece, copy_start + instruction->copy - piece.from);
        copied.from = instruction->source + (copied.from - copy_start);
        rc = read->next.size < MAX_PIECES * sizeof copied
                 ? buffer_append(&read->next, &copied, sizeof copied)
                 : BOUGH_TOO_BIG;
    }
    return rc;
}

static int map_pieces(struct delta_read *read)
{
    int rc = image_load_delta(read->value->overlay->catalog, &read->image, &read->instructions,
                              &read->delta);
    read->next.size = 0;
    for (size_t at = 0; at < read->pieces.size && rc == BOUGH_OK; at += sizeof(struct piece))
        rc = map_piece(read, piece_at(&read->pieces, at));
    const struct buffer done = read->pieces;
    read->pieces = read->next;
    read->next = done;
    return rc;
}

int overlay_get_from_anchor(struct overlay *overlay, const struct full_key *key, struct cell *cell)
{
    struct split_key split;
    struct bucket_info info;
    int rc = full_key_split(full_key_slice(key), &split);
    if (rc == BOUGH_OK)
        rc = directory_get(&overlay->view, overlay->directory, name_slice(&split.bucket), &info);
    return rc ? rc : tree_get(&overlay->view, info.tree.root, split_key_slice(&split), cell);
}

/* Moves on to the base of the delta. That is the key's next image, or else `*cell` in the anchor.
 */
static int find_base(struct delta_read *read, struct cell *cell, bool *in_anchor)
{
    struct overlay *overlay = read->value->overlay;
    const struct full_key *key = &read->value->key;
    const struct undo_id undo = read->image.undo;
    const uint64_t base_size = read->image.base_size;
    struct undo_id next;
    int rc = overlay_find(overlay, key, undo.commit, &next);
    *in_anchor = rc == BOUGH_NOT_FOUND;
    if (*in_anchor)
        rc = overlay_get_from_anchor(overlay, key, cell);
    else if (rc == BOUGH_OK)
        rc = load_image(overlay, next, key, &read->image);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? undo_damaged(undo) : rc;
    const bool fits = *in_anchor
                          ? value_size(*cell) == base_size
                          : read->image.kind != IMAGE_ABSENT && read->image.value_size == base_size;
    return fits ? BOUGH_OK : undo_damaged(undo);
}

static int follow_deltas(struct delta_read *read)
{
    struct catalog *catalog = read->value->overlay->catalog;
    struct cell cell = {0};
    bool in_anchor = false;
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && !in_anchor && read->image.kind == IMAGE_DELTA) {
        rc = map_pieces(read);
        if (rc || read->pieces.size == 0)
            return rc;
        rc = find_base(read, &cell, &in_anchor);
    }
    for (size_t at = 0; at < read->pieces.size && rc == BOUGH_OK; at += sizeof(struct piece)) {
        const struct piece piece = piece_at(&read->pieces, at);
        uint8_t *output = read->output + piece.to;
        size_t done;
        rc = in_anchor
                 ? value_read(&catalog->pager->cache, cell, piece.from, output, piece.size, &done)
                 : image_read_bytes(catalog, &read->image, piece.from, output, piece.size);
    }
    return rc;
}

static int read_value(void *context, uint64_t offset, uint8_t *output, size_t size)
{
    const struct packed_value *value = context;
    struct catalog *catalog = value->overlay->catalog;
    if (value->image.kind == IMAGE_VALUE)
        return image_read_bytes(catalog, &value->image, offset, output, size);
    const struct buffer empty = {.allocator = catalog_allocator(catalog)};
    const struct piece all = {0, (uint32_t)offset, (uint32_t)size};
    struct delta_read read = {value, output, value->image, {.allocator = empty.allocator},
                              empty, empty,  empty};
    int rc = buffer_append(&read.pieces, &all, sizeof all);
    if (rc == BOUGH_OK)
        rc = follow_deltas(&read);
    delta_free(&read.delta);
    buffer_free(&read.instructions);
    buffer_free(&read.pieces);
    buffer_free(&read.next);
    if (rc != BOUGH_TOO_BIG)
        return rc;
    /* Half the bytes fall into fewer pieces. */
    rc = read_value(context, offset, output, size / 2);
    return rc ? rc : read_value(context, offset + size / 2, output + size / 2, size - size / 2);
}

int overlay_load(struct overlay *overlay, struct undo_id undo, struct packed_value *value,
                 const struct cell **cell)
{
    const int rc = load_image(overlay, undo, &value->key, &value->image);
    *cell = NULL;
    if (rc || value->image.kind == IMAGE_ABSENT)
        return rc;
    value->overlay = overlay;
    value->computed = (struct computed_value){value->image.value_size, read_value, value};
    value->cell = value_computed(&value->computed);
    *cell = &value->cell;
    return BOUGH_OK;
}
