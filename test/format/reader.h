/* A reader of stores that was written from docs/format.md and docs/format-2.md, and shares nothing
 * with the library. It reads the whole checkpoint into sorted arrays, works out the data of each
 * packed commit, and applies the log to those. It frees nothing until the end, and is stricter than
 * a reader need be: it holds the writer to what the pages say. Its parts are in reader/. */
#ifndef TEST_READER_H
#define TEST_READER_H

#include <stdio.h>

/* For each branch and then each tag, prints its commit, its buckets and its keys with the size and
 * checksum of each value, after replaying the log. Also accounts for every page of the checkpoint.
 * Returns NULL, or what is wrong with the file. */
const char *reader_list(const char *path, FILE *out);
/* Likewise for each commit but the stubs, newest first. Retention in the log is not applied. */
const char *reader_list_commits(const char *path, FILE *out);

/* What readers have met so far, so that a test can tell that it reached each part of the format. */
extern struct reader_tally {
    unsigned operations; /* a bit for each kind */
    unsigned changes;    /* of the free list, likewise */
    unsigned node_levels;
    unsigned overflow_levels;
    unsigned split_records;
    unsigned shared_blocks;
    unsigned stubs;
    /* Of format 2. */
    unsigned packed_commits;
    unsigned implied_children, implied_lines, implied_uids;
    unsigned marks;    /* a bit for each value */
    unsigned carriers; /* 1 for a whole one, 2 for a packed one */
    unsigned separators, cut_separators;
    unsigned value_forms; /* a bit for each first byte of a key's data in an undo */
    unsigned backward_copies;
    unsigned most_undos_in_a_run, undos_as_runs, unfinished_merges, stale_entries;
} reader_tally;

#endif
