/* The public calls on cursors. A cursor survives writes to its bucket: it remembers its key, and
 * searches for that again when the bucket has changed since its last move. */
#include "btree/cursor.h"

#include "api/bucket.h"
#include "btree/value.h"
#include "catalog/history/revision_cursor.h"

enum place {
    PLACE_NEW,
    PLACE_ON_KEY,
    PLACE_UNREAD, /* on a key that a failure kept from being returned */
    PLACE_BEFORE_ALL,
    PLACE_AFTER_ALL
};

struct bough_cursor {
    struct iterator iterator;
    bough_bucket *bucket;
    enum place place;
    uint64_t changes; /* the bucket's count of changes when the path to the key was found */
    struct buffer value;
    /* In a packed commit this one moves, and `cursor` has only a copy of its entry. */
    struct revision_cursor *packed;
    struct cursor cursor;
};

static void destroy(struct iterator *iterator)
{
    bough_cursor *cursor = (bough_cursor *)iterator;
    struct handles *handles = &cursor->bucket->txn->handles;
    revision_cursor_close(cursor->packed);
    cursor_close(&cursor->cursor);
    buffer_free(&cursor->value);
    handles_close_bucket(handles, cursor->bucket);
    memory_release(handles->allocator, cursor);
}

int bough_cursor_open(bough_bucket *bucket, bough_cursor **cursor)
{
    if (cursor)
        *cursor = NULL;
    int rc = cursor ? handle_load(bucket) : missing_argument();
    if (rc)
        return rc;
    struct handles *handles = &bucket->txn->handles;
    bough_cursor *opened = memory_allocate(handles->allocator, sizeof *opened);
    if (!opened)
        return error_no_memory();
    opened->bucket = bucket;
    opened->place = PLACE_NEW;
    opened->packed = NULL;
    opened->value = (struct buffer){.allocator = handles->allocator};
    bucket->users++;
    handles_add_iterator(handles, &opened->iterator, destroy);
    rc = cursor_open(&opened->cursor, bucket->view.cache);
    if (rc == BOUGH_OK && txn_is_packed(bucket->txn))
        rc = revision_cursor_open(&bucket->txn->reader, bucket->bucket.name,
                                  bucket->bucket.info.tree.root, &opened->packed);
    if (rc)
        iterator_close(&opened->iterator);
    else
        *cursor = opened;
    return rc;
}

void bough_cursor_close(bough_cursor *cursor)
{
    if (cursor && cursor->bucket->txn->db->fork_count == file_fork_count)
        iterator_close(&cursor->iterator);
}

static inline int load(const bough_cursor *cursor)
{
    return cursor ? handle_load(cursor->bucket) : missing_argument();
}

static struct ref root_of(const bough_cursor *cursor)
{
    return cursor->bucket->bucket.info.tree.root;
}

static inline bool path_is_current(const bough_cursor *cursor)
{
    return cursor->place == PLACE_ON_KEY && cursor->cursor.leaf &&
           cursor->changes == cursor->bucket->bucket.changes;
}

static int copy_entry(bough_cursor *cursor, int rc)
{
    const struct revision_cursor *packed = cursor->packed;
    if (rc == BOUGH_OK) {
        memcpy(cursor->cursor.key, packed->key.data, packed->key.size);
        cursor->cursor.key_size = packed->key.size;
        cursor->cursor.cell = packed->cell;
    }
    return rc;
}

/* With no key, from an end. */
static int seek(bough_cursor *cursor, const bough_slice *key, enum direction direction,
                bool inclusive)
{
    if (cursor->packed)
        return copy_entry(cursor, revision_cursor_seek(cursor->packed, key, direction, inclusive));
    return key ? cursor_seek(&cursor->cursor, root_of(cursor), *key, direction, inclusive)
               : cursor_start(&cursor->cursor, root_of(cursor), direction);
}

/* Ends a move whose result is `rc`: notes where the cursor is, and returns its entry. */
static inline int arrive(bough_cursor *cursor, int rc, enum direction direction, bough_slice *key,
                         bough_slice *value)
{
    if (rc == BOUGH_NOT_FOUND) {
        cursor->place = direction == FORWARD ? PLACE_AFTER_ALL : PLACE_BEFORE_ALL;
        return error_static(rc, "the cursor is past the end");
    }
    if (rc)
        return rc;
    cursor->changes = cursor->bucket->bucket.changes;
    if (value)
        rc = value_get(cursor->cursor.view.cache, cursor->cursor.cell, &cursor->value, value);
    cursor->place = rc ? PLACE_UNREAD : PLACE_ON_KEY;
    if (key && rc == BOUGH_OK)
        *key = cursor_key(&cursor->cursor);
    return rc;
}

static int start(bough_cursor *cursor, enum direction direction, bough_slice *key,
                 bough_slice *value)
{
    const int rc = load(cursor);
    return rc ? rc : arrive(cursor, seek(cursor, NULL, direction, true), direction, key, value);
}

int bough_cursor_first(bough_cursor *cursor, bough_slice *key, bough_slice *value)
{
    return start(cursor, FORWARD, key, value);
}

int bough_cursor_last(bough_cursor *cursor, bough_slice *key, bough_slice *value)
{
    return start(cursor, BACKWARD, key, value);
}

int bough_cursor_seek(bough_cursor *cursor, bough_slice at_least, bough_slice *key,
                      bough_slice *value)
{
    int rc = key_check(at_least);
    if (rc == BOUGH_OK)
        rc = load(cursor);
    if (rc)
        return rc;
    uint8_t copy[BOUGH_MAX_KEY];
    if (view_shows(cursor->packed ? &cursor->packed->tree.view : &cursor->cursor.view,
                   at_least.data))
        at_least.data = memcpy(copy, at_least.data, at_least.size);
    return arrive(cursor, seek(cursor, &at_least, FORWARD, true), FORWARD, key, value);
}

/* A step without a path to go by: it starts from an end, or searches for the remembered key. */
static int step_by_search(bough_cursor *cursor, enum direction direction)
{
    const bough_slice key = cursor_key(&cursor->cursor);
    if (cursor->place == (direction == FORWARD ? PLACE_AFTER_ALL : PLACE_BEFORE_ALL))
        return BOUGH_NOT_FOUND;
    if (cursor->place != PLACE_ON_KEY && cursor->place != PLACE_UNREAD)
        return seek(cursor, NULL, direction, true);
    if (cursor->place == PLACE_ON_KEY && cursor->packed && cursor->packed->placed &&
        cursor->packed->direction == direction)
        return copy_entry(cursor, revision_cursor_step(cursor->packed));
    return seek(cursor, &key, direction, cursor->place == PLACE_UNREAD);
}

static inline int step(bough_cursor *cursor, enum direction direction, bough_slice *key,
                       bough_slice *value)
{
    int rc = load(cursor);
    if (rc)
        return rc;
    rc = path_is_current(cursor) ? cursor_step(&cursor->cursor, direction)
                                 : step_by_search(cursor, direction);
    return arrive(cursor, rc, direction, key, value);
}

int bough_cursor_next(bough_cursor *cursor, bough_slice *key, bough_slice *value)
{
    return step(cursor, FORWARD, key, value);
}

int bough_cursor_prev(bough_cursor *cursor, bough_slice *key, bough_slice *value)
{
    return step(cursor, BACKWARD, key, value);
}

/* Finds the cell of the cursor's key, and does not move it. */
static int find_cell(bough_cursor *cursor)
{
    struct cursor *inner = &cursor->cursor;
    const bough_slice key = cursor_key(inner);
    inner->leaf = NULL;
    if (cursor->place != PLACE_ON_KEY && cursor->place != PLACE_UNREAD)
        return BOUGH_NOT_FOUND;
    if (cursor->packed)
        return cursor->packed->placed ? BOUGH_OK : seek(cursor, &key, FORWARD, true);
    return tree_get(&inner->view, root_of(cursor), key, &inner->cell);
}

int bough_cursor_read(bough_cursor *cursor, uint64_t offset, void *buffer, size_t capacity,
                      size_t *done, uint64_t *total)
{
    int rc = load(cursor);
    if (rc)
        return rc;
    struct cursor *inner = &cursor->cursor;
    if (!path_is_current(cursor))
        rc = find_cell(cursor);
    if (rc == BOUGH_NOT_FOUND)
        return error_static(rc, "the cursor is on no key");
    return rc ? rc
              : cell_read(inner->view.cache, inner->cell, offset, buffer, capacity, done, total);
}
