/* Overflow values: those that do not fit in a leaf. The bytes lie in overflow pages of level 0, all
 * full but the last. The value's cell refers to up to three of those. For a longer value it refers
 * to the root of a tree of overflow pages that hold references, again all full but the last of each
 * level. The size of a value thus fixes the shape of its tree. */
#ifndef BTREE_OVERFLOW_H
#define BTREE_OVERFLOW_H

#include "btree/node.h"
#include "pager/edit.h"

enum {
    OVERFLOW_BYTES = PAGE_BYTES - PAGE_HEADER,
    OVERFLOW_REFS = OVERFLOW_BYTES / REF_BYTES,
    OVERFLOW_MAX_LEVELS = 5,
    OVERFLOW_CELL_BYTES = MAX_DIRECT_REFS * REF_BYTES + OVERFLOW_SIZE_BYTES
};

/* An overflow cell, copied out of its leaf. */
struct overflow {
    uint64_t size;
    size_t ref_count;
    struct ref refs[MAX_DIRECT_REFS];
};

bool overflow_cell_is_sane(struct cell cell);
struct overflow overflow_of(struct cell cell);
struct cell overflow_cell(const struct overflow *overflow, uint8_t storage[OVERFLOW_CELL_BYTES]);

/* The level of the pages that the cell names. */
unsigned overflow_level(uint64_t size);

/* Reads a value in order, a page's worth at a time. */
struct overflow_reader {
    struct view view;
    struct overflow overflow;
    uint64_t offset;
    uint64_t end;
};

/* For [offset, end), within the value. The reader must be closed whatever this returns. */
int overflow_reader_open(struct overflow_reader *reader, struct cache *cache,
                         const struct overflow *overflow, uint64_t offset, uint64_t end);

/* The piece is empty at the end, and valid until the next call. */
int overflow_reader_next(struct overflow_reader *reader, bough_slice *piece);
void overflow_reader_close(struct overflow_reader *reader);

/* Builds a value, in memory pages or straight in the file. */
struct overflow_writer {
    struct edit *edit;
    bool to_file;
    uint64_t size;
    struct frame *filling[OVERFLOW_MAX_LEVELS + 1]; /* the unfinished page of each level, or NULL */
};

/* After a failure of either, the edit's scope must be undone. */
int overflow_writer_add(struct overflow_writer *writer, bough_slice bytes);
int overflow_writer_end(struct overflow_writer *writer, struct overflow *overflow);

#endif
