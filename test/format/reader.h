/* A reader of stores that was written from docs/format.md and shares nothing with the library. It
 * reads the whole checkpoint into sorted arrays and applies the log to those. It frees nothing
 * until the end, and is stricter than a reader need be: it holds the writer to what the page says.
 */
#ifndef TEST_READER_H
#define TEST_READER_H

#include <stdio.h>

/* For each branch and then each tag, prints its commit, its buckets and its keys with the size and
 * checksum of each value, after replaying the log. Also accounts for every page of the checkpoint.
 * Returns NULL, or what is wrong with the file. */
const char *reader_list(const char *path, FILE *out);

/* What readers have met so far, so that a test can tell that it reached each part of the format. */
extern struct reader_tally {
    unsigned operations; /* a bit for each kind */
    unsigned changes;    /* of the free list, likewise */
    unsigned node_levels;
    unsigned overflow_levels;
    unsigned split_records;
    unsigned shared_blocks;
} reader_tally;

#endif
