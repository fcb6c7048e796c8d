/* Saving a value that is already there costs nothing. */
#include "support.h"

#define SMALL_CACHE OPTIONS(.cache_bytes = 256 * KIB)

/* Inline, a few overflow pages, just a stream's buffer, and a tree of overflow pages. */
static const size_t SIZES[] = {0, 100, 5000, 32 * KIB, 32 * KIB + 1, 1200 * KIB};

/* A pattern, with the byte at `flip` inverted unless that is past its end. */
typedef struct {
    pattern_source pattern;
    uint64_t flip;
} source;

static source source_of(uint64_t size, uint64_t flip)
{
    return (source){{.size = size, .chunk = 7001}, flip};
}

static int source_read(void *context, void *buffer, size_t capacity, size_t *done)
{
    source *in = context;
    const uint64_t at = in->flip - in->pattern.offset;
    const int code = pattern_read(&in->pattern, buffer, capacity, done);
    if (code == BOUGH_OK && at < *done)
        ((uint8_t *)buffer)[at] ^= 0xff;
    return code;
}

static bough_slice gather(source in)
{
    uint8_t *bytes = malloc(in.pattern.size + 1);
    for (size_t done = 1; done > 0;)
        OK(source_read(&in, bytes + in.pattern.offset, in.pattern.size + 1, &done));
    return (bough_slice){bytes, in.pattern.size};
}

static int save(bough_txn *txn, source in, bool streamed)
{
    bough_bucket *bucket = create_bucket(txn, "b");
    if (streamed)
        return bough_put_stream(bucket, text("v"), source_read, &in, 0);
    const bough_slice value = gather(in);
    const int code = bough_put(bucket, text("v"), value, 0);
    free((void *)value.data);
    return code;
}

static void expect_saved(bough_db *db, source in)
{
    const bough_slice wanted = gather(in);
    bough_txn *txn = begin_read(db, NULL);
    bough_slice got;
    OK(bough_get(open_bucket(txn, "b"), text("v"), &got));
    EXPECT_EQUAL(got.size, wanted.size);
    EXPECT(memcmp(got.data, wanted.data, got.size) == 0);
    bough_txn_abort(txn);
    free((void *)wanted.data);
}

static void expect_no_cost_since(bough_db *db, bough_stats before)
{
    const bough_stats after = stats_of(db);
    EXPECT_EQUAL(after.pages_written, before.pages_written);
    EXPECT_EQUAL(after.syncs, before.syncs);
    EXPECT_EQUAL(after.epoch, before.epoch);
    EXPECT_EQUAL(after.memory_pages, before.memory_pages);
}

TEST_EACH(saving_the_same_value_leaves_the_file_as_it_was, 2 * COUNT_OF(SIZES))
{
    const source in = source_of(SIZES[_i / 2], UINT64_MAX);
    bough_db *db = open_store(SMALL_CACHE);
    TRANSACT(db, NULL, save(txn, in, false));
    db = reopen_store(db, SMALL_CACHE);
    const uint64_t digest = file_digest(STORE);
    const bough_stats before = stats_of(db);
    for (int i = 0; i < 3; i++)
        TRANSACT(db, NULL, save(txn, in, _i % 2));
    expect_no_cost_since(db, before);
    close_store(db);
    EXPECT(file_digest(STORE) == digest);
}

TEST_EACH(a_value_that_differs_late_or_only_in_length_is_saved, 2 * 8)
{
    const uint64_t size = 1216 * KIB;
    const source changed[] = {source_of(size, 0),
                              source_of(size, 32 * KIB),
                              source_of(size, size / 2 + 1),
                              source_of(size, size - 1),
                              source_of(size - 1, UINT64_MAX),
                              source_of(size + 1, UINT64_MAX),
                              source_of(size - 32 * KIB, UINT64_MAX),
                              source_of(32 * KIB, UINT64_MAX)};
    bough_db *db = open_store(SMALL_CACHE);
    TRANSACT(db, NULL, save(txn, source_of(size, UINT64_MAX), true));
    TRANSACT(db, NULL, save(txn, changed[_i / 2], _i % 2));
    expect_saved(db, changed[_i / 2]);
    close_store(db);
}

TEST(comparing_a_long_stream_takes_constant_memory)
{
    const uint64_t size = 16 * MIB;
    counting_allocator allocator;
    counting_allocator_init(&allocator);
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB, .allocator = &allocator.table));
    TRANSACT(db, NULL, save(txn, source_of(size, UINT64_MAX), true));
    TRANSACT(db, NULL, save(txn, source_of(size, size - 1), true));
    EXPECT_AT_MOST(allocator.peak_bytes, MIB);
    close_store(db);
}

TEST(a_source_that_fails_after_the_whole_stored_value_fails_the_put)
{
    source in = source_of(MIB, UINT64_MAX);
    bough_db *db = open_store(SMALL_CACHE);
    TRANSACT(db, NULL, save(txn, in, true));
    in.pattern.last_code = BOUGH_CANCELLED;
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_CANCELLED, save(txn, in, true));
    OK(bough_txn_commit(txn));
    close_store(db);
}

TEST_EACH(saving_a_value_again_mends_a_damaged_page_of_it, 2)
{
    const source in = source_of(400 * KIB, UINT64_MAX);
    bough_db *db = open_store(SMALL_CACHE);
    TRANSACT(db, NULL, save(txn, in, true));
    close_store(db);
    flip_bit(STORE, 50 * BOUGH_PAGE_SIZE + 100);
    FAILS(BOUGH_CORRUPT, bough_check(STORE, NULL, NULL));
    db = open_store(SMALL_CACHE);
    TRANSACT(db, NULL, save(txn, in, _i));
    expect_saved(db, in);
    close_store(db);
}

TEST(a_full_store_takes_the_values_that_it_has)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB, .max_file_bytes = 2 * MIB));
    TRANSACT(db, NULL, save(txn, source_of(1200 * KIB, UINT64_MAX), true));
    bough_txn *full = begin_write(db, NULL);
    FAILS(BOUGH_FULL, save(full, source_of(1200 * KIB, 0), true));
    bough_txn_abort(full);
    TRANSACT(db, NULL, save(txn, source_of(1200 * KIB, UINT64_MAX), true));
    close_store(db);
}

/* Ordinary, and concurrent. */
TEST_EACH(only_the_puts_that_change_something_reach_the_log, 2)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    TRANSACT(db, NULL, put_rows(create_bucket(txn, "settings"), ROWS(500)));
    start_log(db);
    for (int changes = 0; changes <= 1; changes++) {
        const bough_stats before = stats_of(db);
        bough_txn *txn = _i ? begin_concurrent(db, NULL) : begin_write(db, NULL);
        OK(put_rows(create_bucket(txn, "settings"), ROWS(500)));
        apply(txn, format("k=%d", changes));
        OK(bough_txn_commit(txn));
        if (changes == 0)
            expect_no_cost_since(db, before);
        EXPECT_EQUAL(stats_of(db).pages_written, before.pages_written + changes);
    }
    bough_db *replayed = open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY));
    bough_txn *txn = begin_read(replayed, NULL);
    bough_slice value;
    OK(bough_get(open_bucket(txn, "b"), text("k"), &value));
    EXPECT_TEXT(string_of(&value), "1");
    bough_txn_abort(txn);
    OK(bough_close(replayed));
    close_with_disk(db, d);
}

TEST(an_unchanged_concurrent_put_still_conflicts)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    bough_txn *txn = begin_concurrent(db, NULL);
    apply(txn, "k=1");
    edit(db, NULL, "k=2");
    FAILS(BOUGH_CONFLICT, bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "k=2");
    close_store(db);
}

/* The value may be only in a log that a killed writer never synced. */
TEST_EACH(an_unchanged_put_is_durable_once_it_is_acknowledged, 2)
{
    disk *d = disk_create();
    bough_db *killed =
        open_on(d, OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = 3600000));
    start_log(killed);
    edit(killed, NULL, "k=1");
    disk *left = disk_kill(d);
    bough_db *db = open_on(left, NULL);
    bough_txn *txn = _i ? begin_concurrent(db, NULL) : begin_write(db, NULL);
    apply(txn, "k=1");
    OK(bough_txn_commit(txn));
    EXPECT_TEXT(state_on(disk_cut(left, DISK_LOSE_ALL, 1)), "k=1");
    close_with_disk(db, left);
    close_with_disk(killed, d);
}

TEST(a_put_that_a_savepoint_took_back_is_not_mistaken_for_the_stored_value)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    uint64_t savepoint;
    start_log(db);
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=0");
    OK(bough_savepoint(txn, &savepoint));
    apply(txn, "k=1 k=1");
    OK(bough_savepoint_rollback(txn, savepoint));
    apply(txn, "k=1 k=1");
    OK(bough_txn_commit(txn));
    EXPECT_TEXT(state_on(disk_cut(d, DISK_LOSE_ALL, 1)), "k=1");
    close_with_disk(db, d);
}
