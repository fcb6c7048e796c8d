/* The full keys that some ranges of undos have, in order. It remembers each range's next key, so
 * that going on in one direction searches only the ranges that had the last one. */
#ifndef CATALOG_PACKED_SCAN_H
#define CATALOG_PACKED_SCAN_H

#include "catalog/packed/search.h"

struct undo_scan {
    struct list_reader *reader;
    const bough_allocator *allocator;
    bough_slice prefix;
    struct scan_source *sources;
    size_t count;
};

/* Takes a copy of the ranges, and keeps the other pointers. Only keys that begin with `prefix` are
 * found. It must be closed whatever this returns, which is also allowed on a scan of zeros. */
int undo_scan_open(struct undo_scan *scan, struct list_reader *reader,
                   const struct undo_ranges *ranges, bough_slice prefix);
void undo_scan_close(struct undo_scan *scan);

/* Must precede a seek that goes back to an earlier bound, or the other way. */
void undo_scan_restart(struct undo_scan *scan);

/* The nearest key to a bound, as list_seek has it, and its undo in the first range that has it.
 * `*key` is valid until the next seek, and is empty if there is none. */
int undo_scan_seek(struct undo_scan *scan, const struct full_key *bound, enum direction direction,
                   bough_slice *key, struct undo_id *undo);

#endif
