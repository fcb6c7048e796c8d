/* A cursor in one bucket of a revision. It merges the keys of a tree with those of the overlay that
 * lies on it, if the revision is packed. The revision must not change or go stale. */
#ifndef CATALOG_HISTORY_REVISION_CURSOR_H
#define CATALOG_HISTORY_REVISION_CURSOR_H

#include "catalog/history/revision.h"
#include "catalog/packed/scan.h"

struct revision_cursor {
    /* The entry that it is on, if `placed`. Valid until the next move. */
    bough_slice key;
    struct cell cell;
    bool placed;
    enum direction direction;

    struct revision_reader *reader;
    struct name bucket;
    struct ref root;
    struct cursor tree;
    bool on_tree; /* the key is the tree's; it may be the overlay's too */
    bool on_overlay;

    struct undo_scan scan;
    struct full_key bound;
    bool has_changed; /* there is a next key in the overlay, and it is this one: */
    struct split_key changed;
    struct undo_id undo;
    struct packed_value value;
};

/* `root` is what revision_get_bucket gave. The cursor keeps the pointer to the reader. */
int revision_cursor_open(struct revision_reader *reader, bough_slice bucket, struct ref root,
                         struct revision_cursor **cursor);
void revision_cursor_close(struct revision_cursor *cursor); /* NULL is allowed */

/* As cursor_seek, or with no key as cursor_start. The key may not be the cursor's own. */
int revision_cursor_seek(struct revision_cursor *cursor, const bough_slice *key,
                         enum direction direction, bool inclusive);

/* For one that is placed: on in the direction of the last seek. */
int revision_cursor_step(struct revision_cursor *cursor);

#endif
