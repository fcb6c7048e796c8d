/* A bucket's name and a key as one string, by which packed history sorts and finds them.
 *
 *   a bucket itself   name 00 00 00
 *   one of its keys   name 00 key 00 01     with each 00 in the key written 00 ff
 *
 * So a bucket sorts just before its keys, and no full key is the start of another. */
#ifndef CATALOG_PACKED_FULL_KEY_H
#define CATALOG_PACKED_FULL_KEY_H

#include "catalog/names.h"

enum { MAX_FULL_KEY = BOUGH_MAX_NAME + 2 * BOUGH_MAX_KEY + 3 };

/* It also serves as a bound between two full keys. */
struct full_key {
    size_t size;
    uint8_t bytes[MAX_FULL_KEY];
};

static inline bough_slice full_key_slice(const struct full_key *full)
{
    return (bough_slice){full->bytes, full->size};
}

/* `key` is NULL for the bucket itself. */
void full_key_set(struct full_key *full, bough_slice bucket, const bough_slice *key);

/* From one that full_key_split has accepted. */
static inline void full_key_copy(struct full_key *full, bough_slice bytes)
{
    memcpy(full->bytes, bytes.data, bytes.size);
    full->size = bytes.size;
}

/* Makes it a bound that lies just after it. */
static inline void full_key_pass(struct full_key *full)
{
    full->bytes[full->size - 1]++;
}

/* A bound that lies just after all the keys of a bucket; for an empty name, before all buckets. */
void full_key_pass_bucket(struct full_key *full, bough_slice bucket);

/* How all the full keys of a bucket begin: its name, with the NUL. */
static inline bough_slice full_key_prefix(const struct name *bucket)
{
    return (bough_slice){bucket->text, bucket->size + 1};
}

/* A full key, taken apart. */
struct split_key {
    struct name bucket;
    bool is_bucket;
    size_t size;
    uint8_t bytes[BOUGH_MAX_KEY];
};

static inline bough_slice split_key_slice(const struct split_key *split)
{
    return (bough_slice){split->bytes, split->size};
}

/* BOUGH_CORRUPT if it is none. */
int full_key_split(bough_slice full, struct split_key *split);

/* The same for what follows the prefix. It leaves the bucket as it is. */
int full_key_split_key(bough_slice rest, struct split_key *split);

#endif
