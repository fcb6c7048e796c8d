/* Writing one undo, from the differences of its two commits in the order of their full keys. */
#ifndef CATALOG_PACKED_UNDO_WRITER_H
#define CATALOG_PACKED_UNDO_WRITER_H

#include "catalog/packed/search.h"

enum { MIN_DELTA_VALUE = 256 };

struct undo_writer {
    struct catalog *catalog;
    struct undo_id undo;
    uint64_t allowance; /* in bytes */
    uint64_t weight;

    struct list_writer list;
    struct list_reader reader;
    struct undo_ranges earlier; /* all the chain's undos, once they are needed */
    struct full_key key;
    struct delta delta;
    struct buffer instructions;
    uint64_t payload_size;
    uint8_t payload_row[PAYLOAD_ROW_BYTES];
    uint64_t room_checked; /* how large it was when the file last had room for it */
    bool has_scope;
};

/* References that were valid when it was opened stay so until it ends, though it may flush. */
int undo_writer_open(struct catalog *catalog, struct undo_id undo, uint64_t allowance,
                     struct undo_writer **writer);

/* Both give BOUGH_TOO_BIG, undescribed, if the undo outgrows its allowance or the file's room. NULL
 * stands for a bucket or key that is absent. */
int undo_add_bucket(struct undo_writer *writer, bough_slice name, const struct bucket_info *before);
int undo_add_key(struct undo_writer *writer, bough_slice bucket, bough_slice key,
                 const struct cell *before, const struct cell *after);

/* The same for an entry that is taken from another undo. `image` is NULL if `data` is the entry's
 * data. Else `data` has the image's bytes. */
int undo_add_copy(struct undo_writer *writer, bough_slice full_key, const struct image *image,
                  struct cell data);

/* Frees the writer. If `rc` is BOUGH_OK it first completes the undo and indexes it, as index_add;
 * if BOUGH_TOO_BIG, deletes it. Returns `rc` or its own failure. May flush. */
int undo_writer_end(struct undo_writer *writer, uint64_t *unindexed, int rc);

#endif
