/* Putting values of any size. A large one skips the cache and goes straight to the file, if the
 * edit is of a kind that may write there. */
#ifndef BTREE_PUT_H
#define BTREE_PUT_H

#include "btree/change.h"
#include "btree/overflow.h"

/* If the key has that value already, no page changes, and neither does `editor->changes`. */
int tree_put_value(struct editor *editor, struct tree *tree, bough_slice key, bough_slice value);

/* Copies the value that another tree has for the key. */
int tree_copy_value(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell);

/* A value that comes from a callback: `skipped` bytes that equal the first of `stored`, then those
 * in the buffer, then what the source still has. */
struct stream {
    bough_read_fn source;
    void *context;
    struct buffer buffer;
    bool ended;
    struct overflow stored;
    uint64_t skipped;
};

/* Reads until the buffer holds `size` bytes or the source ends. */
int stream_fill(struct stream *stream, size_t size);

/* The next two are for a large value: a stream that has filled large_value_bytes of its buffer.
 * This one reads on for as long as the stream agrees with `stored`, the key's present value. It
 * keeps none of those bytes, since they can be read from `stored` again if a difference follows. */
int stream_skip_stored(struct stream *stream, struct cache *cache, struct cell stored, bool *equal);

/* Writes the whole stream, skipped bytes too, to overflow pages, for tree_put_overflow. */
int stream_write_overflow(struct stream *stream, struct edit *edit, struct overflow *overflow);
int tree_put_overflow(struct editor *editor, struct tree *tree, bough_slice key,
                      const struct overflow *overflow);

/* The size from which a value goes straight to the file. */
size_t large_value_bytes(const struct cache *cache);

#endif
