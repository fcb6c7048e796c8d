#include "recovery/salvage/undo_rows.h"

#include "btree/value.h"
#include "catalog/packed/chain.h"

/* No sound row is longer; that of a chain's runs may be nearly as long. */
enum { MAX_ROW_BYTES = 1 << 20 };

static bool is_undo_row(bough_slice key)
{
    return key.size >= PAIR_ROW_BYTES && *(const uint8_t *)key.data == TABLE_UNDO;
}

static struct undo_id undo_of_row(bough_slice key)
{
    const uint8_t *bytes = key.data;
    return (struct undo_id){load64_big(bytes + 1), load64_big(bytes + SINGLE_ROW_BYTES)};
}

static int put_gap(struct notes *notes, bough_slice key)
{
    static const uint8_t nonsense[] = {UINT8_MAX};
    const struct undo_id undo = undo_of_row(key);
    const int rc = notes_put_row(notes, key, (bough_slice){nonsense, sizeof nonsense});
    return rc ? rc : notes_put(notes, (struct note_key){NOTE_GAP, undo.chain, undo.commit}, "", 0);
}

int undo_rows_add_gap(struct salvage *salvage, bough_slice key)
{
    uint8_t next[BOUGH_MAX_KEY];
    struct cell cell;
    if (!is_undo_row(key))
        return BOUGH_OK;
    /* The least key after it. If a chunk has that, none can be lost between the two. */
    memcpy(next, key.data, key.size);
    size_t size = key.size;
    if (size < sizeof next)
        next[size++] = 0;
    else
        while (++next[size - 1] == 0)
            size--;
    struct catalog *rows = notes_rows(&salvage->notes);
    key = (bough_slice){next, size};
    const int rc = tree_get(&rows->view, rows->roots.history, key, &cell);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    return is_undo_row(key) ? put_gap(&salvage->notes, key) : BOUGH_OK;
}

/* The undos and the chain's own row name commits of the chain whose rows may be lost. */
static int note_member(struct salvage *salvage, bough_slice key, struct cell cell)
{
    const uint8_t *bytes = key.data;
    struct chain_info chain;
    if (is_undo_row(key))
        return note_in_chain(salvage, undo_of_row(key).chain, undo_of_row(key).commit);
    if (bytes[0] == TABLE_CHAINS && chain_decode(load64_big(bytes + 1), cell, &chain))
        return note_in_chain(salvage, chain.id, chain.carrier);
    return BOUGH_OK;
}

int undo_rows_save(struct salvage *salvage, bough_slice key, struct cell cell,
                   struct buffer *scratch)
{
    bough_slice value;
    int rc = note_member(salvage, key, cell);
    if (rc)
        return rc;
    rc = cell.kind == CELL_NESTED || value_size(cell) > MAX_ROW_BYTES
             ? BOUGH_CORRUPT
             : value_get(&salvage->damaged.pager.cache, cell, scratch, &value);
    if (rc == BOUGH_CORRUPT)
        return is_undo_row(key) ? put_gap(&salvage->notes, key) : BOUGH_OK;
    return rc ? rc : notes_put_row(&salvage->notes, key, value);
}

/* ---- Reading --------------------------------------------------------------------------------- */

int saved_list_open(struct salvage *salvage, struct saved_list **list)
{
    const bough_allocator *allocator = catalog_allocator(&salvage->catalog);
    *list = memory_zeroed(allocator, sizeof **list);
    if (!*list)
        return error_no_memory();
    (*list)->notes = &salvage->notes;
    (*list)->chunk.allocator = allocator;
    return BOUGH_OK;
}

void saved_list_close(struct saved_list *list)
{
    if (!list)
        return;
    const bough_allocator *allocator = list->chunk.allocator;
    buffer_free(&list->chunk);
    memory_release(allocator, list);
}

void saved_list_start(struct saved_list *list, struct row row)
{
    list->list = row;
    list->rest = (struct input){0};
    list->row_size = row.size;
    memcpy(list->row, row.bytes, row.size);
    list->started = false;
}

static int next_chunk(struct saved_list *list)
{
    struct cursor *cursor = &list->notes->cursor;
    const bool is_first = !list->started;
    bough_slice chunk;
    list->started = true;
    int rc = cursor_seek(cursor, notes_rows(list->notes)->roots.history,
                         (bough_slice){list->row, list->row_size}, FORWARD, is_first);
    if (rc == BOUGH_OK && (cursor->key_size < PAIR_ROW_BYTES ||
                           memcmp(cursor->key, list->list.bytes, PAIR_ROW_BYTES) != 0))
        rc = BOUGH_NOT_FOUND;
    /* Even an empty list has a chunk under its own key. */
    list->after_gap |= is_first && (rc || cursor->key_size > PAIR_ROW_BYTES);
    if (rc)
        return rc;
    list->row_size = cursor->key_size;
    memcpy(list->row, cursor->key, cursor->key_size);
    list->chunk.size = list->key_size = 0;
    rc = cursor->cell.kind == CELL_INLINE
             ? buffer_append(&list->chunk, cursor->cell.data, cursor->cell.size)
             : value_gather(cursor->view.cache, cursor->cell, &list->chunk, &chunk);
    list->rest = (struct input){list->chunk.data, list->chunk.size, false};
    return rc;
}

int saved_list_next(struct saved_list *list)
{
    int rc = BOUGH_OK;
    list->after_gap = false;
    while (rc == BOUGH_OK) {
        if (list->rest.left > 0) {
            if (list_decode_entry(&list->rest, list->key, &list->key_size, &list->data))
                return BOUGH_OK;
            list->after_gap = true;
        }
        rc = next_chunk(list);
    }
    return rc;
}
