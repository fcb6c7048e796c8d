#include "catalog/history/revision_cursor.h"

int revision_cursor_open(struct revision_reader *reader, bough_slice bucket, struct ref root,
                         struct revision_cursor **cursor)
{
    struct revision_cursor *made = *cursor =
        memory_allocate(reader->view.cache->allocator, sizeof *made);
    if (!made)
        return error_no_memory();
    made->placed = false;
    made->reader = reader;
    made->root = root;
    made->scan = (struct undo_scan){0};
    name_set(&made->bucket, bucket);
    int rc = cursor_open(&made->tree, reader->view.cache);
    if (rc == BOUGH_OK && reader->packed)
        rc = undo_scan_open(&made->scan, &reader->packed->overlay.reader,
                            &reader->packed->overlay.ranges, full_key_prefix(&made->bucket));
    if (rc) {
        revision_cursor_close(made);
        *cursor = NULL;
    }
    return rc;
}

void revision_cursor_close(struct revision_cursor *cursor)
{
    if (!cursor)
        return;
    undo_scan_close(&cursor->scan);
    cursor_close(&cursor->tree);
    memory_release(cursor->reader->view.cache->allocator, cursor);
}

static int allow_end(int rc)
{
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Finds the overlay's nearest key to the bound, and leaves that in the bound. */
static int seek_overlay(struct revision_cursor *cursor)
{
    bough_slice key;
    int rc = undo_scan_seek(&cursor->scan, &cursor->bound, cursor->direction, &key, &cursor->undo);
    cursor->has_changed = false;
    if (rc || key.size == 0)
        return rc;
    rc = full_key_split(key, &cursor->changed);
    if (rc)
        return rc;
    full_key_copy(&cursor->bound, key);
    cursor->has_changed = !cursor->changed.is_bucket;
    return BOUGH_OK;
}

static int pass_key(struct revision_cursor *cursor)
{
    const int rc =
        cursor->on_tree ? allow_end(cursor_step(&cursor->tree, cursor->direction)) : BOUGH_OK;
    if (rc || !cursor->on_overlay)
        return rc;
    if (cursor->direction == FORWARD)
        full_key_pass(&cursor->bound);
    return seek_overlay(cursor);
}

/* Takes the nearer of the two keys, and goes on past those that the revision lacks. */
static int take_nearest(struct revision_cursor *cursor, int rc)
{
    cursor->placed = false;
    for (; rc == BOUGH_OK; rc = pass_key(cursor)) {
        const struct cell *cell = &cursor->tree.cell;
        int order = cursor->has_changed ? 1 : -1;
        if (!cursor->tree.leaf && !cursor->has_changed)
            return BOUGH_NOT_FOUND;
        if (cursor->tree.leaf && cursor->has_changed)
            order = slice_compare(cursor_key(&cursor->tree), split_key_slice(&cursor->changed)) *
                    cursor->direction;
        cursor->on_tree = order <= 0;
        cursor->on_overlay = order >= 0;
        if (cursor->on_overlay) {
            full_key_copy(&cursor->value.key, full_key_slice(&cursor->bound));
            rc =
                overlay_load(&cursor->reader->packed->overlay, cursor->undo, &cursor->value, &cell);
        }
        if (rc)
            break;
        if (cell) {
            cursor->key =
                cursor->on_tree ? cursor_key(&cursor->tree) : split_key_slice(&cursor->changed);
            cursor->cell = *cell;
            cursor->placed = true;
            break;
        }
    }
    return rc;
}

int revision_cursor_seek(struct revision_cursor *cursor, const bough_slice *key,
                         enum direction direction, bool inclusive)
{
    const bough_slice bucket = name_slice(&cursor->bucket);
    cursor->direction = direction;
    if (key || direction == FORWARD)
        full_key_set(&cursor->bound, bucket, key ? key : &(bough_slice){0});
    else
        full_key_pass_bucket(&cursor->bound, bucket);
    if (key && inclusive == (direction == BACKWARD))
        full_key_pass(&cursor->bound);
    undo_scan_restart(&cursor->scan);
    const int rc =
        allow_end(key ? cursor_seek(&cursor->tree, cursor->root, *key, direction, inclusive)
                      : cursor_start(&cursor->tree, cursor->root, direction));
    return take_nearest(cursor, rc ? rc : seek_overlay(cursor));
}

int revision_cursor_step(struct revision_cursor *cursor)
{
    return take_nearest(cursor, pass_key(cursor));
}
