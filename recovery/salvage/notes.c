#include "recovery/salvage/notes.h"

#include "btree/put.h"
#include "btree/value.h"
#include "pager/base/assert.h"

/* No store has a tree of this id, so a later salvage cannot mistake freed notes for data. */
enum { TREE_NOTES = TREE_FIRST_BUCKET - 1 };

int notes_open(struct notes *notes, struct catalog *catalog)
{
    notes->bytes.allocator = catalog_allocator(catalog);
    worktree_open(&notes->worktree, catalog);
    const int rc = catalog_open(&notes->rows, catalog->pager, &(struct roots){0}, NULL);
    return rc ? rc : cursor_open(&notes->cursor, &catalog->pager->cache);
}

void notes_close(struct notes *notes)
{
    worktree_close(&notes->worktree);
    catalog_close(&notes->rows);
    cursor_close(&notes->cursor);
    buffer_free(&notes->bytes);
}

int notes_release(struct notes *notes)
{
    return snapshot_check_out(&notes->worktree, 0);
}

/* A note's key has the form of a key of the history tree, with the kind in place of the table. */
static struct row row_for(struct note_key key)
{
    struct row row = row_of_pair(TABLE_COMMITS, key.first, key.second);
    row.bytes[0] = (uint8_t)key.kind;
    return row;
}

int notes_put_row(struct notes *notes, bough_slice key, bough_slice value)
{
    struct worktree *worktree = &notes->worktree;
    struct tree tree = {.root = worktree->branch.directory, .id = TREE_NOTES};
    const int rc = tree_put_value(worktree->catalog->editor, &tree, key, value);
    worktree->branch.directory = tree.root;
    return rc ? rc : catalog_flush_if_needed(worktree->catalog);
}

int notes_put(struct notes *notes, struct note_key key, const void *value, size_t size)
{
    const struct row row = row_for(key);
    ASSERT(key.kind == NOTE_MESSAGE || key.kind == NOTE_RECORD || key.kind == NOTE_UNDO_KEY ||
           key.kind == NOTE_UNDO_ENTRY || value_fits_inline(row.size, size));
    return notes_put_row(notes, row_key(&row), (bough_slice){value, size});
}

struct catalog *notes_rows(struct notes *notes)
{
    notes->rows.roots.history = notes->worktree.branch.directory;
    return &notes->rows;
}

static int find(struct notes *notes, struct note_key key, struct cell *cell)
{
    const struct row row = row_for(key);
    return tree_get(&notes->cursor.view, notes->worktree.branch.directory, row_key(&row), cell);
}

static void copy_note(void *value, size_t size, struct cell cell)
{
    ASSERT(cell.kind == CELL_INLINE && cell.size <= size);
    memcpy(value, cell.data, min_size(size, cell.size));
}

int notes_get(struct notes *notes, struct note_key key, void *value, size_t size)
{
    struct cell cell;
    const int rc = find(notes, key, &cell);
    if (rc == BOUGH_OK)
        copy_note(value, size, cell);
    return rc;
}

int notes_get_bytes(struct notes *notes, struct note_key key, bough_slice *bytes)
{
    struct cell cell;
    const int rc = find(notes, key, &cell);
    return rc ? rc : value_gather(notes->cursor.view.cache, cell, &notes->bytes, bytes);
}

static int step(struct notes *notes, struct note_key *key, enum direction direction)
{
    struct cursor *cursor = &notes->cursor;
    const struct row row = row_for(*key);
    const int rc =
        cursor_seek(cursor, notes->worktree.branch.directory, row_key(&row), direction, false);
    if (rc || cursor->key[0] != key->kind)
        return rc ? rc : BOUGH_NOT_FOUND;
    key->first = load64_big(cursor->key + 1);
    key->second = load64_big(cursor->key + 9);
    return BOUGH_OK;
}

int notes_step(struct notes *notes, struct note_key *key, enum direction direction, void *value,
               size_t size)
{
    const int rc = step(notes, key, direction);
    if (rc == BOUGH_OK)
        copy_note(value, size, notes->cursor.cell);
    return rc;
}

int notes_step_bytes(struct notes *notes, struct note_key *key, bough_slice *bytes)
{
    const uint64_t first = key->first;
    const int rc = step(notes, key, FORWARD);
    if (rc || key->first != first)
        return rc ? rc : BOUGH_NOT_FOUND;
    return value_gather(notes->cursor.view.cache, notes->cursor.cell, &notes->bytes, bytes);
}

int notes_visit(struct notes *notes, enum note_kind kind, enum direction direction, void *value,
                size_t size, note_fn callback, void *context)
{
    struct note_key key = note_of(kind, direction == FORWARD ? 0 : UINT64_MAX);
    for (;;) {
        int rc = notes_step(notes, &key, direction, value, size);
        if (rc)
            return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        rc = callback(context, key, value);
        if (rc)
            return rc;
    }
}

enum { COVER_PREFIX = 2, COVER_KEY_BYTES = COVER_PREFIX + BOUGH_MAX_NAME };

/* Only the keys of lists are longer than a name. Cut short, they may seem to overlap. */
static bough_slice cover_key(uint8_t *storage, uint32_t tree, bough_slice key)
{
    const size_t size = min_size(key.size, BOUGH_MAX_NAME);
    storage[0] = NOTE_COVERED;
    storage[1] = (uint8_t)tree;
    bytes_copy(storage + COVER_PREFIX, key.data, size);
    return (bough_slice){storage, COVER_PREFIX + size};
}

int notes_cover(struct notes *notes, uint32_t tree, bough_slice first, bough_slice last,
                bool *claimed)
{
    struct cursor *cursor = &notes->cursor;
    uint8_t storages[2][COVER_KEY_BYTES];
    first = cover_key(storages[0], tree, first);
    last = cover_key(storages[1], tree, last);
    /* Claims are filed by their last keys, so only the first that ends at or after `first` can
     * overlap. */
    const int rc = cursor_seek(cursor, notes->worktree.branch.directory, first, FORWARD, true);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    *claimed = rc == BOUGH_NOT_FOUND || cursor->key[0] != NOTE_COVERED ||
               slice_compare((bough_slice){cursor->cell.data, cursor->cell.size}, last) > 0;
    return *claimed ? notes_put_row(notes, last, first) : BOUGH_OK;
}
