/* A sorted list of keys, each perhaps with a little data, in the history tree.
 *
 * A row for each entry would cost more than most entries do, and a full key can be longer than a
 * row's key. So entries go in chunks of a few hundred bytes, each key without what it shares with
 * the one before. The first chunk is the row that names the list. Each further one has that row's
 * key and then enough of its first entry's to sort after the chunk before. */
#ifndef CATALOG_PACKED_LIST_H
#define CATALOG_PACKED_LIST_H

#include "btree/cursor.h"
#include "catalog/packed/full_key.h"

enum {
    LIST_ID_BYTES = 6, /* of a commit id that follows a full key */
    MAX_LIST_KEY = MAX_FULL_KEY + LIST_ID_BYTES,
    MAX_LIST_DATA = 320,
    MAX_CHUNK_BYTES = MAX_LIST_KEY + MAX_LIST_DATA + 3 * VARINT_MAX,
    /* Where this much does not tell two chunks apart, the number of the first entry follows. */
    ORDINAL_BYTES = 4,
    MAX_SEPARATOR = BOUGH_MAX_KEY - PAIR_ROW_BYTES - ORDINAL_BYTES
};

struct list_writer {
    struct catalog *catalog;
    struct buffer chunk;
    uint64_t count; /* of the list's entries */
    uint64_t bytes; /* that this writer has put */
    size_t row_size;
    uint8_t row[BOUGH_MAX_KEY]; /* the key of the chunk's row */
    size_t last_size;
    uint8_t last[MAX_LIST_KEY];
};

/* The writer must be closed. */
void list_writer_open(struct list_writer *writer, struct catalog *catalog, struct row list);
void list_writer_close(struct list_writer *writer);

/* Goes on with a list that has `count` entries, of which `last` is the last. */
void list_writer_resume(struct list_writer *writer, uint64_t count, bough_slice last);

/* Keys must ascend. Neither flushes. */
int list_writer_add(struct list_writer *writer, bough_slice key, bough_slice data);
int list_writer_end(struct list_writer *writer);

/* It keeps a copy of its chunk, so the history tree may change or be flushed under it. */
struct list_reader {
    struct catalog *catalog;
    struct row list;
    struct cursor cursor; /* on the chunk's row */
    uint64_t changes;     /* the editor's, when the cursor got there */
    struct buffer chunk;
    struct input rest; /* of the chunk */

    /* The entry that it is on. An id can be put after the key. */
    bough_slice data;
    size_t key_size;
    uint8_t key[MAX_LIST_KEY + LIST_ID_BYTES];
};

/* The reader must be closed whatever this returns. It can serve one list after another. */
int list_reader_open(struct list_reader *reader, struct catalog *catalog);
void list_reader_close(struct list_reader *reader);

static inline bough_slice list_key(const struct list_reader *reader)
{
    return (bough_slice){reader->key, reader->key_size};
}

/* Forward, goes to the first entry that is not before `bound`; backward, to the last that is. The
 * bound may not be the reader's own key. Both give BOUGH_NOT_FOUND, undescribed. */
int list_seek(struct list_reader *reader, struct row list, bough_slice bound,
              enum direction direction);
int list_seek_last(struct list_reader *reader, struct row list);
int list_next(struct list_reader *reader); /* after a seek forward */

/* Seeks in each list from `first` to the one whose second number is `last`, in order, and calls
 * back where that finds an entry. It is far quicker than one seek after another if the lists are
 * short. The callback may not move the reader. It can stop with BOUGH_CANCELLED, which is no
 * failure. */
typedef int (*list_found_fn)(void *context, const struct list_reader *reader);
int list_seek_each(struct list_reader *reader, struct row first, uint64_t last, bough_slice bound,
                   enum direction direction, list_found_fn callback, void *context);

/* Decodes a chunk on its own: each call takes one entry from `rest`, and makes `key` from the one
 * before, which is empty at first. `key` has MAX_LIST_KEY bytes. False if it makes no sense. */
bool list_decode_entry(struct input *rest, uint8_t *key, size_t *key_size, bough_slice *data);

#endif
