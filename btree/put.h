/* Putting values of any size. A large one goes straight to the file, where the edit may write. */
#ifndef BTREE_PUT_H
#define BTREE_PUT_H

#include "btree/change.h"
#include "btree/overflow.h"

int tree_put_value(struct editor *editor, struct tree *tree, bough_slice key, bough_slice value);

/* Copies the value that another tree has for the key. */
int tree_copy_value(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell);

/* A value's first bytes, and the source of the rest. */
struct stream {
    bough_read_fn source;
    void *context;
    struct buffer buffer;
    bool ended;
};

/* Reads until the buffer holds `size` bytes or the source ends. */
int stream_fill(struct stream *stream, size_t size);

/* Writes a stream whose buffer holds more than fits inline as a blob, for tree_put_blob. */
int stream_write_overflow(struct stream *stream, struct edit *edit, struct overflow *overflow);
int tree_put_overflow(struct editor *editor, struct tree *tree, bough_slice key,
                      const struct overflow *overflow);

/* The size from which a value goes straight to the file. */
size_t large_value_bytes(const struct cache *cache);

#endif
