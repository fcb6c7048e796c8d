#include "catalog/catalog.h"

#include "btree/cursor.h"
#include "btree/put.h"
#include "pager/base/error.h"

struct row row_of_pair(enum table table, uint64_t first, uint64_t second)
{
    struct row row = {{(uint8_t)table}, sizeof row.bytes};
    store64_big(row.bytes + 1, first);
    store64_big(row.bytes + 9, second);
    return row;
}

struct row row_of(enum table table, uint64_t number)
{
    struct row row = row_of_pair(table, number, 0);
    row.size = SINGLE_ROW_BYTES;
    return row;
}

struct row row_after(struct row pair)
{
    for (size_t i = PAIR_ROW_BYTES; i-- > 0 && ++pair.bytes[i] == 0;)
        continue;
    return pair;
}

/* The catalog's trees are in no snapshot, so all their pages are their own. */
static struct tree history_tree(const struct catalog *catalog)
{
    return (struct tree){.root = catalog->roots.history, .id = TREE_HISTORY};
}

static struct tree names_tree(const struct catalog *catalog)
{
    return (struct tree){.root = catalog->roots.names, .id = TREE_NAMES};
}

int history_get(struct catalog *catalog, struct row row, struct cell *cell)
{
    return tree_get(&catalog->view, catalog->roots.history, row_key(&row), cell);
}

int history_put(struct catalog *catalog, struct row row, struct cell cell)
{
    struct tree tree = history_tree(catalog);
    const int rc = tree_put(catalog->editor, &tree, row_key(&row), cell);
    catalog->roots.history = tree.root;
    return rc;
}

int history_put_value(struct catalog *catalog, struct row row, bough_slice value)
{
    struct tree tree = history_tree(catalog);
    const int rc = tree_put_value(catalog->editor, &tree, row_key(&row), value);
    catalog->roots.history = tree.root;
    return rc;
}

int history_append(struct catalog *catalog, bough_slice key, bough_slice value)
{
    struct tree tree = history_tree(catalog);
    tree.appending = true;
    const int rc = tree_put_value(catalog->editor, &tree, key, value);
    catalog->roots.history = tree.root;
    return rc;
}

int history_delete_pairs(struct catalog *catalog, enum table table, uint64_t first, uint64_t from,
                         uint64_t to)
{
    const struct row start = row_of_pair(table, first, from);
    const struct row end = row_after(row_of_pair(table, first, to));
    const bough_slice end_key = row_key(&end);
    struct tree tree = history_tree(catalog);
    int rc;
    do
        rc = tree_delete_some(catalog->editor, &tree, row_key(&start), &end_key);
    while (rc == BOUGH_OK);
    catalog->roots.history = tree.root;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int history_get_number(struct catalog *catalog, struct row row, uint64_t *number)
{
    struct cell cell;
    const int rc = history_get(catalog, row, &cell);
    if (rc == BOUGH_OK && !fields_decode(cell, NULL, number, 1))
        return catalog_damaged("a row of table %c makes no sense", row.bytes[0]);
    return rc;
}

int history_put_number(struct catalog *catalog, struct row row, uint64_t number)
{
    struct fields_buffer storage;
    return history_put(catalog, row, fields_encode(&storage, NULL, &number, 1));
}

int history_delete(struct catalog *catalog, struct row row)
{
    struct tree tree = history_tree(catalog);
    const int rc = tree_delete(catalog->editor, &tree, row_key(&row));
    catalog->roots.history = tree.root;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* The start of a table's first key after `key`. BOUGH_NOT_FOUND, undescribed. */
static int find_row_after(struct catalog *catalog, bough_slice key, struct row *found)
{
    struct cursor cursor;
    *found = (struct row){{0}, 0};
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, catalog->roots.history, key, FORWARD, false);
    if (rc == BOUGH_OK && memcmp(cursor.key, key.data, 1) != 0)
        rc = BOUGH_NOT_FOUND;
    if (rc == BOUGH_OK) {
        found->size = (uint8_t)min_size(cursor.key_size, sizeof found->bytes);
        memcpy(found->bytes, cursor.key, found->size);
    }
    cursor_close(&cursor);
    return rc;
}

int history_has_table(struct catalog *catalog, enum table table, bool *has_rows)
{
    const uint8_t letter = (uint8_t)table;
    struct row first;
    const int rc = find_row_after(catalog, (bough_slice){&letter, 1}, &first);
    *has_rows = rc == BOUGH_OK;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int history_next(struct catalog *catalog, enum table table, uint64_t *number)
{
    const struct row row = row_of(table, *number);
    struct row next;
    const int rc = find_row_after(catalog, row_key(&row), &next);
    if (rc == BOUGH_OK && next.size != SINGLE_ROW_BYTES)
        return catalog_damaged("a row of table %c makes no sense", table);
    if (rc == BOUGH_OK)
        *number = row_first(&next);
    return rc;
}

/* `number` may be NULL. */
int history_seek_number(struct catalog *catalog, enum table table, uint64_t first, uint64_t *second,
                        enum direction direction, uint64_t *number)
{
    const struct row row = row_of_pair(table, first, *second);
    struct cursor cursor;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, catalog->roots.history, row_key(&row), direction, true);
    if (rc == BOUGH_OK &&
        (cursor.key_size != row.size || memcmp(cursor.key, row.bytes, SINGLE_ROW_BYTES) != 0))
        rc = BOUGH_NOT_FOUND;
    if (rc == BOUGH_OK)
        *second = load64_big(cursor.key + SINGLE_ROW_BYTES);
    if (rc == BOUGH_OK && number && !fields_decode(cursor.cell, NULL, number, 1))
        rc = catalog_damaged("a row of table %c makes no sense", table);
    cursor_close(&cursor);
    return rc;
}

int history_seek(struct catalog *catalog, enum table table, uint64_t first, uint64_t *second)
{
    return history_seek_number(catalog, table, first, second, FORWARD, NULL);
}

int history_count_pairs(struct catalog *catalog, enum table table, uint64_t first, unsigned *count,
                        uint64_t *second)
{
    *count = 0;
    *second = 0;
    int rc = history_seek(catalog, table, first, second);
    if (rc == BOUGH_OK) {
        uint64_t next = *second + 1;
        rc = history_seek(catalog, table, first, &next);
        *count = rc == BOUGH_OK ? 2 : 1;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int names_get(struct catalog *catalog, bough_slice name, struct cell *cell)
{
    return tree_get(&catalog->view, catalog->roots.names, name, cell);
}

int names_put(struct catalog *catalog, bough_slice name, struct cell cell)
{
    struct tree tree = names_tree(catalog);
    const int rc = tree_put(catalog->editor, &tree, name, cell);
    catalog->roots.names = tree.root;
    return rc;
}

int names_delete(struct catalog *catalog, bough_slice name)
{
    struct tree tree = names_tree(catalog);
    const int rc = tree_delete(catalog->editor, &tree, name);
    catalog->roots.names = tree.root;
    return rc;
}

struct cell fields_encode(struct fields_buffer *storage, const struct ref *ref,
                          const uint64_t *numbers, size_t count)
{
    const size_t start = ref ? REF_BYTES : 0;
    if (ref)
        ref_store(storage->bytes, *ref);
    for (size_t i = 0; i < count; i++)
        store64(storage->bytes + start + 8 * i, numbers[i]);
    return (struct cell){ref ? CELL_NESTED : CELL_INLINE, start + 8 * count, storage->bytes};
}

bool fields_decode(struct cell cell, struct ref *ref, uint64_t *numbers, size_t count)
{
    const size_t start = ref ? REF_BYTES : 0;
    if (cell.kind != (ref ? CELL_NESTED : CELL_INLINE) || cell.size != start + 8 * count)
        return false;
    if (ref)
        *ref = ref_load(cell.data);
    for (size_t i = 0; i < count; i++)
        numbers[i] = load64(cell.data + start + 8 * i);
    return true;
}
