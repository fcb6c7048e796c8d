/* Putting, getting and streaming values. */
#include "support.h"

static bough_db *db;
static bough_txn *txn;
static bough_bucket *bucket;

static void start(const bough_options *options)
{
    db = open_store(options);
    txn = begin_write(db, NULL);
    bucket = create_bucket(txn, "b");
}

static void finish(void)
{
    OK(bough_txn_commit(txn));
    close_store(db);
}

/* Goes on with everything on disk and nothing in memory. */
static void restart(const bough_options *options)
{
    finish();
    start(options);
}

static void expect_pattern(bough_slice key, uint64_t size, uint64_t seed)
{
    bough_slice value;
    OK(bough_get(bucket, key, &value));
    EXPECT_EQUAL(value.size, size);
    EXPECT(pattern_matches(value, seed, 0));
}

static void stream(bough_slice key, uint64_t size, uint64_t seed)
{
    OK(bough_put_stream(bucket, key, pattern_read, &(pattern_source){size, seed}, 0));
}

TEST(a_key_and_a_value_may_be_empty)
{
    bough_slice nothing = {NULL, 0}, value;
    start(NULL);
    FAILS(BOUGH_NOT_FOUND, bough_get(bucket, nothing, &value));
    OK(bough_put(bucket, text("k"), nothing, 0));
    OK(bough_put(bucket, nothing, text("v"), 0));
    restart(NULL);
    EXPECT_CONTENTS(txn, "=v k=");
    OK(bough_delete(bucket, nothing));
    FAILS(BOUGH_NOT_FOUND, bough_delete(bucket, nothing));
    OK(bough_get(bucket, text("k"), &value));
    EXPECT_EQUAL(value.size, 0);
    finish();
}

TEST(no_overwrite_keeps_the_old_value)
{
    pattern_source source = {50000};
    start(NULL);
    OK(bough_put(bucket, text("k"), text("1"), BOUGH_NO_OVERWRITE));
    FAILS(BOUGH_EXISTS, bough_put(bucket, text("k"), text("2"), BOUGH_NO_OVERWRITE));
    FAILS(BOUGH_EXISTS,
          bough_put_stream(bucket, text("k"), pattern_read, &source, BOUGH_NO_OVERWRITE));
    EXPECT_CONTENTS(txn, "k=1");
    finish();
}

TEST(a_put_copies_its_arguments_wherever_they_are_aligned)
{
    char bytes[64];
    start(NULL);
    for (int shift = 0; shift < 8; shift++) {
        pattern_fill(bytes + shift, 40, shift, 0);
        OK(bough_put(bucket, (bough_slice){bytes + shift, 13}, (bough_slice){bytes + shift, 40},
                     0));
    }
    for (int shift = 0; shift < 8; shift++) {
        pattern_fill(bytes + 7 - shift, 13, shift, 0);
        expect_pattern((bough_slice){bytes + 7 - shift, 13}, 40, shift);
    }
    finish();
}

static const size_t aliased_sizes[] = {30, 900, 3000, 70000};

TEST_EACH(a_returned_slice_may_be_passed_to_the_next_write, COUNT_OF(aliased_sizes))
{
    size_t size = aliased_sizes[_i];
    bough_slice value;
    start(OPTIONS(.cache_bytes = 256 * KIB));
    stream(key_of(0), size, 7);
    /* Enough copies that splits and early flushes happen under the slice. */
    uint64_t copies = 600000 / (size + 100);
    for (uint64_t i = 0; i < copies; i++) {
        OK(bough_get(bucket, key_of(i), &value));
        OK(bough_put(bucket, key_of(i), value, 0));
        OK(bough_get(bucket, key_of(i), &value));
        OK(bough_put(bucket, key_of(i + 1), value, 0));
    }
    for (uint64_t i = 0; i <= copies; i++)
        expect_pattern(key_of(i), size, 7);
    finish();
}

TEST(a_returned_value_may_be_the_key_of_the_next_call)
{
    bough_slice link = text("0");
    start(NULL);
    for (int i = 0; i < 3000; i++)
        apply(txn, format("%d=%d", i, i + 1));
    restart(OPTIONS(.cache_bytes = 256 * KIB));
    for (int i = 0; i < 2998; i++)
        OK(bough_get(bucket, link, &link));
    EXPECT_TEXT(string_of(&link), "2998");
    OK(bough_delete(bucket, link));
    FAILS(BOUGH_NOT_FOUND, bough_get(bucket, text("2998"), NULL));
    finish();
}

TEST(a_slice_stays_valid_while_other_handles_turn_the_cache_over)
{
    bough_slice value, scanned;
    bough_cursor *cursor;
    start(NULL);
    apply(txn, "a=first");
    OK(put_rows(create_bucket(txn, "large"), ROWS(10000)));
    apply(txn, "c/a=second");
    restart(OPTIONS(.cache_bytes = 256 * KIB));
    OK(bough_cursor_open(open_bucket(txn, "c"), &cursor));
    OK(bough_cursor_first(cursor, NULL, &scanned));
    OK(bough_get(bucket, text("a"), &value));
    expect_rows(open_bucket(txn, "large"), ROWS(10000, .shuffled = true));
    EXPECT_TEXT(string_of(&value), "first");
    EXPECT_TEXT(string_of(&scanned), "second");
    finish();
}

TEST_EACH(every_size_of_value_round_trips_under_a_short_or_a_long_key, 2)
{
    static char bytes[3 * BOUGH_PAGE_SIZE], name[BOUGH_MAX_KEY];
    bough_slice key = {name, _i ? sizeof name : 8};
    start(NULL);
    for (int pass = 0; pass < 3; pass++) {
        for (size_t size = 0; size < 2 * BOUGH_PAGE_SIZE + 100; size++) {
            if (size > 2100 && (size + 100) % BOUGH_PAGE_SIZE > 120)
                continue;
            snprintf(name, 8, "%07u", (unsigned)size % 100000);
            pattern_fill(bytes, size, size, 0);
            if (pass > 0)
                expect_pattern(key, size, size);
            else if (size % 2)
                stream(key, size, size);
            else
                OK(bough_put(bucket, key, (bough_slice){bytes, size}, 0));
        }
        if (pass == 1)
            restart(NULL);
    }
    finish();
}

TEST(a_value_may_change_between_any_two_sizes)
{
    static const size_t sizes[] = {0, 10, 1500, 4096, 12000, 20000, 1100000};
    start(NULL);
    uint64_t seed = 0;
    for (int from = 0; from < COUNT_OF(sizes); from++) {
        for (int to = 0; to < COUNT_OF(sizes); to++) {
            stream(text("k"), sizes[from], ++seed);
            if (seed % 3 == 0)
                restart(NULL);
            stream(text("k"), sizes[to], ~seed);
            expect_pattern(text("k"), sizes[to], ~seed);
        }
    }
    OK(bough_delete(bucket, text("k")));
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(used_pages(db), 8);
    close_store(db);
}

static const size_t ranged_sizes[] = {0, 700, 4096, 10000, 100000, 2500000};

TEST_EACH(any_range_of_a_value_can_be_read, COUNT_OF(ranged_sizes))
{
    static char buffer[20000];
    uint64_t size = ranged_sizes[_i], random = 1, total;
    size_t done;
    start(NULL);
    stream(text("k"), size, 3);
    for (int i = 0; i < 400; i++) {
        if (i == 200)
            restart(OPTIONS(.cache_bytes = 256 * KIB));
        uint64_t offset = next_random(&random) % (size + 10);
        size_t capacity = next_random(&random) % sizeof buffer;
        uint64_t left = offset < size ? size - offset : 0;
        OK(bough_read(bucket, text("k"), offset, buffer, capacity, &done, &total));
        EXPECT_EQUAL(total, size);
        EXPECT_EQUAL(done, left < capacity ? left : capacity);
        EXPECT(pattern_matches((bough_slice){buffer, done}, 3, offset));
    }
    OK(bough_read(bucket, text("k"), UINT64_MAX, buffer, sizeof buffer, &done, NULL));
    EXPECT_EQUAL(done, 0);
    OK(bough_read(bucket, text("k"), 0, NULL, 0, NULL, &total));
    EXPECT_EQUAL(total, size);
    FAILS(BOUGH_NOT_FOUND, bough_read(bucket, text("other"), 0, buffer, 1, &done, &total));
    finish();
}

TEST(only_the_part_of_a_value_that_is_asked_for_is_read)
{
    char buffer[100];
    bough_cursor *cursor;
    bough_slice key;
    start(NULL);
    stream(text("k"), 4 * MIB, 1);
    restart(NULL);
    uint64_t before = stats_of(db).pages_read;
    OK(bough_get(bucket, text("k"), NULL));
    OK(bough_cursor_open(bucket, &cursor));
    OK(bough_cursor_first(cursor, &key, NULL));
    EXPECT_AT_MOST(stats_of(db).pages_read - before, 1);
    OK(bough_read(bucket, text("k"), 3 * MIB, buffer, sizeof buffer, NULL, NULL));
    EXPECT_AT_MOST(stats_of(db).pages_read - before, 5);
    finish();
}

static const size_t chunks[] = {1, 1000, 4096, 4097};

TEST_EACH(a_source_may_give_its_bytes_in_any_portions, COUNT_OF(chunks))
{
    pattern_source source = {30000, 5, chunks[_i]};
    start(NULL);
    OK(bough_put_stream(bucket, text("k"), pattern_read, &source, 0));
    restart(NULL);
    expect_pattern(text("k"), 30000, 5);
    finish();
}

TEST_EACH(a_source_that_fails_changes_nothing, COUNT_OF(ranged_sizes))
{
    start(OPTIONS(.cache_bytes = 256 * KIB));
    apply(txn, "k=1");
    for (int i = 0; i < 2; i++) {
        pattern_source source = {ranged_sizes[_i], .last_code = i ? BOUGH_IO : BOUGH_CANCELLED};
        FAILS(source.last_code,
              bough_put_stream(bucket, text(i ? "k" : "new"), pattern_read, &source, 0));
    }
    EXPECT_CONTENTS(txn, "k=1");
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(used_pages(db), 8);
    close_store(db);
}

static int read_the_original(void *offset, void *buffer, size_t capacity, size_t *done)
{
    OK(bough_read(bucket, text("original"), *(uint64_t *)offset, buffer, capacity, done, NULL));
    *(uint64_t *)offset += *done;
    return BOUGH_OK;
}

TEST_EACH(a_source_may_read_from_the_bucket_that_it_feeds, 2)
{
    const char *key = _i ? "original" : "copy";
    start(OPTIONS(.cache_bytes = 256 * KIB));
    stream(text("original"), 1500000, 9);
    OK(bough_put_stream(bucket, text(key), read_the_original, &(uint64_t){0}, 0));
    expect_pattern(text(key), 1500000, 9);
    finish();
}

static int claim_too_much(void *context, void *buffer, size_t capacity, size_t *done)
{
    *done = capacity + 1;
    return BOUGH_OK;
}

TEST(a_source_that_claims_more_than_the_capacity_is_invalid)
{
    start(NULL);
    FAILS(BOUGH_INVALID, bough_put_stream(bucket, text("k"), claim_too_much, NULL, 0));
    EXPECT_CONTENTS(txn, "b/");
    finish();
}
