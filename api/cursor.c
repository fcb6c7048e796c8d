/* The public calls on cursors. A cursor survives writes to its bucket: it remembers its key, and
 * searches for that again when the bucket has changed since its last move. */
#include "btree/cursor.h"

#include "api/bucket.h"
#include "btree/value.h"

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
    struct cursor cursor;
};

static void destroy(struct iterator *iterator)
{
    bough_cursor *cursor = (bough_cursor *)iterator;
    struct handles *handles = &cursor->bucket->txn->handles;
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
    opened->value = (struct buffer){.allocator = handles->allocator};
    bucket->users++;
    handles_add_iterator(handles, &opened->iterator, destroy);
    rc = cursor_open(&opened->cursor, bucket->view.cache);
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
    return rc ? rc
              : arrive(cursor, cursor_start(&cursor->cursor, root_of(cursor), direction), direction,
                       key, value);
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
    if (view_shows(&cursor->cursor.view, at_least.data))
        at_least.data = memcpy(copy, at_least.data, at_least.size);
    return arrive(cursor, cursor_seek(&cursor->cursor, root_of(cursor), at_least, FORWARD, true),
                  FORWARD, key, value);
}

/* A step without a path to go by: it starts from an end, or searches for the remembered key. */
static int step_by_search(bough_cursor *cursor, enum direction direction)
{
    struct cursor *inner = &cursor->cursor;
    if (cursor->place == (direction == FORWARD ? PLACE_AFTER_ALL : PLACE_BEFORE_ALL))
        return BOUGH_NOT_FOUND;
    if (cursor->place != PLACE_ON_KEY && cursor->place != PLACE_UNREAD)
        return cursor_start(inner, root_of(cursor), direction);
    return cursor_seek(inner, root_of(cursor), cursor_key(inner), direction,
                       cursor->place == PLACE_UNREAD);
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

int bough_cursor_read(bough_cursor *cursor, uint64_t offset, void *buffer, size_t capacity,
                      size_t *done, uint64_t *total)
{
    int rc = load(cursor);
    if (rc)
        return rc;
    struct cursor *inner = &cursor->cursor;
    if (!path_is_current(cursor)) {
        inner->leaf = NULL;
        rc = cursor->place == PLACE_ON_KEY || cursor->place == PLACE_UNREAD
                 ? tree_get(&inner->view, root_of(cursor), cursor_key(inner), &inner->cell)
                 : BOUGH_NOT_FOUND;
    }
    if (rc == BOUGH_NOT_FOUND)
        return error_static(rc, "the cursor is on no key");
    return rc ? rc
              : cell_read(inner->view.cache, inner->cell, offset, buffer, capacity, done, total);
}
