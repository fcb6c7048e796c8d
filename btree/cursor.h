/* A position in a tree, for reading its entries in order. After any change to the tree the cursor
 * must be placed again, by cursor_seek with its own key.
 *
 * Each leaf's keys are checked to follow those of the leaf before, so no file can make a scan
 * repeat itself. */
#ifndef BTREE_CURSOR_H
#define BTREE_CURSOR_H

#include "btree/search.h"

enum direction { BACKWARD = -1, FORWARD = 1 };

struct cursor {
    struct view view;
    const uint8_t *leaf; /* NULL when it is on no entry */
    struct cell cell;
    size_t key_size;
    unsigned streak; /* leaves that it has crossed since it was placed */
    struct path path;
    uint8_t key[KEY_BUFFER_BYTES];
};

/* The cursor must be closed whatever this returns. */
int cursor_open(struct cursor *cursor, struct cache *cache);
void cursor_close(struct cursor *cursor);

/* All moves give BOUGH_NOT_FOUND, undescribed, if there is no such entry. Any failure leaves the
 * cursor on none, with its key as it was. */

/* The first entry, going forward, or the last. */
int cursor_start(struct cursor *cursor, struct ref root, enum direction direction);

/* The nearest entry to `key` in a direction; `key` itself if it is there and `inclusive`. */
int cursor_seek(struct cursor *cursor, struct ref root, bough_slice key, enum direction direction,
                bool inclusive);

int cursor_step(struct cursor *cursor, enum direction direction);

/* Moves both cursors forward, within their leaves, for as long as the next two entries are plainly
 * equal. It may stop before the last such pair. */
void cursor_skip_equal(struct cursor *a, struct cursor *b);

/* For two cursors on one entry of a shared leaf: moves both forward past all that their trees share
 * from there. Either may then be on no entry. */
int cursor_skip_shared(struct cursor *a, struct cursor *b);

static inline bough_slice cursor_key(const struct cursor *cursor)
{
    return (bough_slice){cursor->key, cursor->key_size};
}

static inline struct ref cursor_leaf_ref(const struct cursor *cursor)
{
    return cursor->path.steps[0].ref;
}

#endif
