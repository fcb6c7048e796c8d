#include "catalog/packed/full_key.h"

enum { END_OF_BUCKET = 0, END_OF_KEY = 1, ESCAPED_ZERO = 0xff };

void full_key_set(struct full_key *full, bough_slice bucket, const bough_slice *key)
{
    const uint8_t *bytes = key ? key->data : NULL;
    uint8_t *at = full->bytes + bucket.size;
    bytes_copy(full->bytes, bucket.data, bucket.size);
    *at++ = 0;
    for (size_t i = 0; key && i < key->size; i++) {
        *at++ = bytes[i];
        if (bytes[i] == 0)
            *at++ = ESCAPED_ZERO;
    }
    *at++ = 0;
    *at++ = key ? END_OF_KEY : END_OF_BUCKET;
    full->size = (size_t)(at - full->bytes);
}

void full_key_pass_bucket(struct full_key *full, bough_slice bucket)
{
    bytes_copy(full->bytes, bucket.data, bucket.size);
    full->bytes[bucket.size] = 1;
    full->size = bucket.size + 1;
}

static bool split_after_name(const uint8_t *at, const uint8_t *end, struct split_key *split)
{
    for (split->size = 0; end - at > 2 && split->size < BOUGH_MAX_KEY; at++) {
        split->bytes[split->size++] = *at;
        if (*at == 0 && *++at != ESCAPED_ZERO)
            return false;
    }
    if (end - at != 2 || at[0] != 0)
        return false;
    split->is_bucket = at[1] == END_OF_BUCKET;
    return split->is_bucket ? split->size == 0 : at[1] == END_OF_KEY;
}

static int key_damaged(void)
{
    return catalog_damaged("a key in packed history makes no sense");
}

int full_key_split_key(bough_slice rest, struct split_key *split)
{
    const uint8_t *start = rest.data;
    return split_after_name(start, start + rest.size, split) ? BOUGH_OK : key_damaged();
}

int full_key_split(bough_slice full, struct split_key *split)
{
    const uint8_t *start = full.data;
    const uint8_t *zero = full.size > 0 ? memchr(start, 0, full.size) : NULL;
    if (!zero || !name_set(&split->bucket, (bough_slice){start, (size_t)(zero - start)}))
        return key_damaged();
    return full_key_split_key((bough_slice){zero + 1, full.size - split->bucket.size - 1}, split);
}
