#include "bulk.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "store.h"

bough_slice key_of(uint64_t number)
{
    return text(format("%016" PRIu64, number));
}

uint64_t number_of(bough_slice key)
{
    return strtoull(string_of(&key), NULL, 10);
}

void pattern_fill(void *buffer, size_t size, uint64_t seed, uint64_t offset)
{
    uint8_t *out = buffer;
    uint64_t start = next_random(&seed);
    while (size) {
        uint64_t state = start + offset / 8, word = next_random(&state);
        size_t skip = offset % 8, take = size < 8 - skip ? size : 8 - skip;
        if (take == 8)
            memcpy(out, &word, 8);
        else
            memcpy(out, (uint8_t *)&word + skip, take);
        out += take, offset += take, size -= take;
    }
}

bool pattern_matches(bough_slice bytes, uint64_t seed, uint64_t offset)
{
    uint8_t wanted[1024];
    for (size_t at = 0; at < bytes.size; at += sizeof wanted) {
        size_t size = bytes.size - at < sizeof wanted ? bytes.size - at : sizeof wanted;
        pattern_fill(wanted, size, seed, offset + at);
        if (memcmp(wanted, (const uint8_t *)bytes.data + at, size) != 0)
            return false;
    }
    return true;
}

int pattern_read(void *context, void *buffer, size_t capacity, size_t *done)
{
    pattern_source *source = context;
    uint64_t left = source->size - source->offset;
    *done = left < capacity ? left : capacity;
    if (source->chunk && *done > source->chunk)
        *done = source->chunk;
    pattern_fill(buffer, *done, source->seed, source->offset);
    source->offset += *done;
    return left ? BOUGH_OK : source->last_code;
}

static uint64_t row_number(rows which, uint64_t index)
{
    /* A prime above any count, so that every row comes once. */
    if (which.shuffled)
        index = index * UINT64_C(2654435761) % which.count;
    return which.first + index * (which.step ? which.step : 1);
}

static size_t row_size(rows which)
{
    return which.size ? which.size : 100;
}

static uint64_t row_seed(rows which, uint64_t number)
{
    return which.seed << 40 ^ number;
}

int put_rows(bough_bucket *bucket, rows which)
{
    void *value = malloc(row_size(which));
    int code = BOUGH_OK;
    for (uint64_t i = 0; i < which.count && code == BOUGH_OK; i++) {
        uint64_t number = row_number(which, i);
        pattern_fill(value, row_size(which), row_seed(which, number), 0);
        code = bough_put(bucket, key_of(number), (bough_slice){value, row_size(which)}, 0);
    }
    free(value);
    return code;
}

int delete_rows(bough_bucket *bucket, rows which)
{
    int code = BOUGH_OK;
    for (uint64_t i = 0; i < which.count && code == BOUGH_OK; i++)
        code = bough_delete(bucket, key_of(row_number(which, i)));
    return code;
}

static void expect_value(bough_slice value, rows which, uint64_t number)
{
    if (value.size != row_size(which) || !pattern_matches(value, row_seed(which, number), 0))
        fail_at(HERE, "row %" PRIu64 " has a wrong value, of %zu bytes", number, value.size);
}

void expect_rows(bough_bucket *bucket, rows which)
{
    for (uint64_t i = 0; i < which.count; i++) {
        bough_slice value;
        OK(bough_get(bucket, key_of(row_number(which, i)), &value));
        expect_value(value, which, row_number(which, i));
    }
}

void expect_only_rows(bough_bucket *bucket, rows which)
{
    bough_cursor *cursor;
    bough_slice key, value;
    which.shuffled = false;
    EXPECT_EQUAL(count_of(bucket), which.count);
    OK(bough_cursor_open(bucket, &cursor));
    for (uint64_t i = 0; i < which.count; i++) {
        OK(bough_cursor_next(cursor, &key, &value));
        EXPECT_EQUAL(number_of(key), row_number(which, i));
        expect_value(value, which, row_number(which, i));
    }
    FAILS(BOUGH_NOT_FOUND, bough_cursor_next(cursor, NULL, NULL));
    for (uint64_t i = which.count; i--;) {
        OK(bough_cursor_prev(cursor, &key, NULL));
        EXPECT_EQUAL(number_of(key), row_number(which, i));
    }
    FAILS(BOUGH_NOT_FOUND, bough_cursor_prev(cursor, NULL, NULL));
    bough_cursor_close(cursor);
}

void fill(bough_db *db, const char *branch, rows which)
{
    TRANSACT(db, branch, put_rows(create_bucket(txn, "b"), which));
}

void erase(bough_db *db, const char *branch, rows which)
{
    TRANSACT(db, branch, delete_rows(open_bucket(txn, "b"), which));
}

void expect_filled(bough_db *db, const char *rev, rows which)
{
    bough_txn *txn = begin_read(db, rev);
    expect_only_rows(open_bucket(txn, "b"), which);
    bough_txn_abort(txn);
}
