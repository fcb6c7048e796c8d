/* What the calls on buckets, entries and cursors have in common. */
#ifndef API_BUCKET_H
#define API_BUCKET_H

#include "api/txn.h"
#include "catalog/bucket.h"

static inline int key_check(bough_slice key)
{
    if (key.size > BOUGH_MAX_KEY)
        return error_set(BOUGH_INVALID, "a key may be at most %d bytes, not %zu", BOUGH_MAX_KEY,
                         key.size);
    return key.data || key.size == 0 ? BOUGH_OK : missing_argument();
}

int bucket_name_check(const char *name);

/* Checks that the handle can be used and that its bucket still exists, and loads the bucket. */
static inline int handle_load(bough_bucket *bucket)
{
    const int rc = bucket ? txn_check(bucket->txn) : missing_argument();
    return rc ? rc : bucket_load(&bucket->bucket);
}

/* As bough_read, once the cell has been found. */
int cell_read(struct cache *cache, struct cell cell, uint64_t offset, void *buffer, size_t capacity,
              size_t *done, uint64_t *total);

#endif
