#include "recovery/salvage/value_copy.h"

#include "btree/value.h"
#include "btree/walk.h"
#include "pager/base/assert.h"

/* `piece.data` is NULL where the page cannot be read. */
typedef int (*piece_fn)(void *context, bough_slice piece);

static int read_pieces(struct damaged_store *damaged, struct cell cell, piece_fn callback,
                       void *context)
{
    const struct overflow overflow = overflow_of(cell);
    struct overflow_reader reader;
    int rc = overflow_reader_open(&reader, &damaged->pager.cache, &overflow, 0, overflow.size);
    if (rc == BOUGH_CORRUPT) {
        reader.offset = overflow.size;
        rc = BOUGH_OK;
    }
    while (rc == BOUGH_OK && reader.offset < overflow.size) {
        bough_slice piece;
        rc = overflow_reader_next(&reader, &piece);
        if (rc == BOUGH_CORRUPT) {
            piece = (bough_slice){NULL, min_size(OVERFLOW_BYTES, overflow.size - reader.offset)};
            reader.offset += piece.size;
            rc = BOUGH_OK;
        }
        if (rc == BOUGH_OK)
            rc = callback(context, piece);
        if (rc == BOUGH_OK)
            rc = copy_count_page(damaged->progress);
    }
    overflow_reader_close(&reader);
    return rc;
}

struct inspection {
    uint64_t readable; /* bytes */
    bool equal;
    struct overflow_reader present;
};

/* Two overflow values of one size come in pieces of the same sizes, so they can be compared piece
 * by piece. */
static int inspect_piece(void *context, bough_slice piece)
{
    struct inspection *inspection = context;
    bough_slice present = {0};
    inspection->readable += piece.data ? piece.size : 0;
    inspection->equal &= piece.data != NULL;
    const int rc =
        inspection->equal ? overflow_reader_next(&inspection->present, &present) : BOUGH_OK;
    inspection->equal = inspection->equal && slice_equal(piece, present);
    return rc;
}

static int inspect_overflow(struct damaged_store *damaged, struct cell cell, struct cache *cache,
                            struct cell present, enum value_condition *condition)
{
    const uint64_t size = value_size(cell);
    struct inspection inspection = {.equal = present.kind == CELL_OVERFLOW &&
                                             value_size(present) == size};
    int rc = BOUGH_OK;
    if (inspection.equal) {
        const struct overflow overflow = overflow_of(present);
        rc = overflow_reader_open(&inspection.present, cache, &overflow, 0, size);
    }
    if (rc == BOUGH_OK)
        rc = read_pieces(damaged, cell, inspect_piece, &inspection);
    overflow_reader_close(&inspection.present);
    if (inspection.readable == size)
        *condition = inspection.equal ? VALUE_PRESENT : VALUE_WHOLE;
    else if (inspection.readable > 0)
        *condition = VALUE_PARTIAL;
    return rc;
}

int value_copy_inspect(struct damaged_store *damaged, struct cell cell, struct bucket *bucket,
                       bough_slice key, enum value_condition *condition)
{
    struct view *view = bucket ? &bucket->worktree->catalog->view : NULL;
    struct cell present = {.kind = CELL_NESTED};
    *condition = VALUE_LOST;
    const int rc = bucket ? bucket_get(bucket, view, key, &present) : BOUGH_NOT_FOUND;
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    if (cell.kind == CELL_INLINE) {
        const bool equal =
            present.kind == CELL_INLINE && slice_equal((bough_slice){present.data, present.size},
                                                       (bough_slice){cell.data, cell.size});
        *condition = equal ? VALUE_PRESENT : VALUE_WHOLE;
    } else if (cell.kind == CELL_OVERFLOW && !value_fits_inline(key.size, value_size(cell))) {
        return inspect_overflow(damaged, cell, view ? view->cache : NULL, present, condition);
    }
    return BOUGH_OK;
}

struct overflow_copy {
    struct overflow_writer writer;
    bool has_gap;
};

static int write_piece(void *context, bough_slice piece)
{
    static const uint8_t zeros[OVERFLOW_BYTES];
    struct overflow_copy *copy = context;
    copy->has_gap |= !piece.data;
    return overflow_writer_add(&copy->writer,
                               (bough_slice){piece.data ? piece.data : zeros, piece.size});
}

int value_copy_write(struct damaged_store *damaged, struct cell cell, struct bucket *bucket,
                     bough_slice key, enum value_condition *condition)
{
    ASSERT(*condition == VALUE_WHOLE || *condition == VALUE_PARTIAL);
    int rc = bucket_create(bucket);
    if (rc || cell.kind == CELL_INLINE)
        return rc ? rc : bucket_put(bucket, key, (bough_slice){cell.data, cell.size});
    struct overflow_copy copy = {
        .writer = {.edit = &bucket->worktree->catalog->editor->edit,
                   .to_file = value_size(cell) > (uint64_t)MAX_DIRECT_REFS * OVERFLOW_BYTES}};
    struct overflow overflow;
    rc = read_pieces(damaged, cell, write_piece, &copy);
    if (rc == BOUGH_OK)
        rc = overflow_writer_end(&copy.writer, &overflow);
    if (rc == BOUGH_OK)
        rc = bucket_put_overflow(bucket, key, &overflow);
    if (rc || !copy.has_gap || *condition == VALUE_PARTIAL)
        return rc;
    *condition = VALUE_PARTIAL;
    return bucket_delete(bucket, key);
}

struct damage_search {
    struct damaged_store *damaged;
    uint64_t pages_left; /* forged pages could name one page over and over */
    uint64_t page;
};

static int try_page(void *context, struct ref ref, bool *wanted)
{
    struct damage_search *search = context;
    const uint8_t *page;
    *wanted = search->pages_left > 0;
    if (!*wanted)
        return BOUGH_OK;
    search->pages_left--;
    const int rc = view_fetch(&search->damaged->view, ref, &page);
    if (rc)
        search->page = ref_page(ref);
    return rc;
}

int value_copy_find_damage(struct damaged_store *damaged, struct cell cell, uint64_t *page)
{
    struct damage_search search = {damaged, damaged->file_pages, BOUGH_NO_PAGE};
    const struct walk walk = {&damaged->view, 0, try_page, NULL, &search};
    const struct overflow overflow =
        cell.kind == CELL_OVERFLOW ? overflow_of(cell) : (struct overflow){0};
    int rc = BOUGH_OK;
    for (size_t i = 0; i < overflow.ref_count && rc == BOUGH_OK; i++)
        rc = walk_tree(&walk, overflow.refs[i]);
    *page = search.page;
    return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}
