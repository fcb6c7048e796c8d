/* A row of the history tree as the stages of packed.h get it, and how they give a fault. */
#ifndef RECOVERY_CHECK_PACKED_ROW_H
#define RECOVERY_CHECK_PACKED_ROW_H

#include "catalog/catalog.h"

struct packed_row {
    bough_slice key;
    struct cell cell;
    enum table table;
    uint64_t first; /* the key's two numbers, with zeros where it is too short */
    uint64_t second;
};

static inline struct packed_row packed_row_of(bough_slice key, struct cell cell)
{
    struct row row = {{0}, 0};
    bytes_copy(row.bytes, key.data, min_size(key.size, sizeof row.bytes));
    return (struct packed_row){key, cell, (enum table)row.bytes[0], row_first(&row),
                               row_second(&row)};
}

#define packed_fault(...) error_set(BOUGH_CORRUPT, __VA_ARGS__)

static inline int packed_row_fault(const struct packed_row *row)
{
    return packed_fault("row %s makes no sense", error_quote(row->key).text);
}

#endif
