/* Generated data, for tests that need more than a few words of it. */
#ifndef SUPPORT_BULK_H
#define SUPPORT_BULK_H

#include "runner.h"

/* 16 digits, so that keys sort as their numbers. In a buffer of format(). */
bough_slice key_of(uint64_t number);
uint64_t number_of(bough_slice key);

/* Any stretch of an endless sequence of bytes that depends on the seed alone. */
void pattern_fill(void *buffer, size_t size, uint64_t seed, uint64_t offset);
bool pattern_matches(bough_slice bytes, uint64_t seed, uint64_t offset);

/* The first `size` bytes of a pattern, for bough_put_stream. */
typedef struct {
    uint64_t size;
    uint64_t seed;
    size_t chunk;  /* the most to give at once; 0 for no limit */
    int last_code; /* returned in place of the end */
    uint64_t offset;
} pattern_source;
int pattern_read(void *context, void *buffer, size_t capacity, size_t *done);

/* Numbered entries, whose values depend on the number and the seed. */
typedef struct {
    uint64_t count;
    uint64_t first;
    uint64_t step; /* between numbers; 0 means 1 */
    size_t size;   /* of each value; 0 means 100 */
    uint64_t seed;
    bool shuffled; /* visit them in a scattered order */
} rows;
#define ROWS(...) ((rows){.count = __VA_ARGS__})

/* These two stop at the first error, and return it. */
int put_rows(bough_bucket *bucket, rows which);
int delete_rows(bough_bucket *bucket, rows which);
void expect_rows(bough_bucket *bucket, rows which);
/* The bucket has these and no others, by a scan each way. */
void expect_only_rows(bough_bucket *bucket, rows which);

/* The same on the bucket "b", each as a transaction of its own. */
void fill(bough_db *db, const char *branch, rows which);
void erase(bough_db *db, const char *branch, rows which);
void expect_filled(bough_db *db, const char *rev, rows which);

#endif
