/* Staying inside the memory that is given. */
#include "support.h"

static counting_allocator memory;
static bough_options options;

static bough_db *open_within(uint64_t cache_bytes)
{
    counting_allocator_init(&memory);
    options = *OPTIONS(.cache_bytes = cache_bytes, .allocator = &memory.table);
    return open_store(&options);
}

#define EXPECT_WITHIN_BUDGET() EXPECT_AT_MOST(memory.peak_bytes, options.cache_bytes + 2 * MIB)

static void close_within_budget(bough_db *db)
{
    close_store_on(db, &options);
    EXPECT_WITHIN_BUDGET();
    EXPECT_EQUAL(memory.bytes, 0);
}

/* On a store 100 times the cache. */
static void *do_everything(void *context)
{
    const rows all = ROWS(26000, .size = 1000), changes = ROWS(5000, .step = 5, .seed = 1);
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    bough_db *db = open_within(256 * KIB);
    fill(db, NULL, all);
    commit(db, NULL, "");
    EXPECT_AT_LEAST(file_size(STORE), 100 * options.cache_bytes);
    expect_filled(db, NULL, all);
    EXPECT_WITHIN_BUDGET();

    create_branch(db, "side", NULL);
    fill(db, "side", changes);
    commit(db, "side", "");
    erase(db, "main", ROWS(5000, .first = 1, .step = 5, .shuffled = true));
    commit(db, "main", "");
    TRANSACT(db, NULL, bough_merge(txn, "side", NULL, &result));
    EXPECT_EQUAL(result.merged, changes.count);
    EXPECT_WITHIN_BUDGET();

    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    TRANSACT(db, NULL, bough_prune(txn, 1, 0, NULL));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    OK(bough_gc(db, NULL, NULL, NULL, NULL));
    OK(bough_backup(db, "backup", NULL, NULL));
    close_within_budget(db);
    return NULL;
}

static bough_slice deep_key(int number)
{
    return text(format("%03d%01020d%d", number / 3, 0, number % 3));
}

/* The longest keys make the deepest trees. */
static void *work_on_deep_trees(void *context)
{
    bough_db *db = open_within(256 * KIB);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, format("%0255d", 0));
    for (int i = 0; i < 2000; i++) {
        pattern_source source = {i % 500 ? 900 : 2 * MIB};
        OK(bough_put_stream(bucket, deep_key(i), pattern_read, &source, 0));
    }
    OK(bough_commit_create(txn, NULL, 0, NULL));
    for (int i = 0; i < 2000; i += 2)
        OK(bough_delete(bucket, deep_key(i)));
    OK(bough_commit_create(txn, NULL, 0, NULL));
    OK(bough_revert(txn, NULL, NULL, NULL));
    EXPECT_EQUAL(count_of(bucket), 2000);
    OK(bough_prune(txn, 1, 0, NULL));
    OK(bough_txn_commit(txn));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    close_within_budget(db);
    OK(bough_salvage(STORE, "salvaged", &options, NULL));
    EXPECT_WITHIN_BUDGET();
    return NULL;
}

TEST_EACH(a_256_kib_cache_and_a_64_kib_stack_suffice, 2)
{
    /* The C library takes the buffers of format() out of the thread's stack. */
    size_t stack = 64 * KIB + 32 * KIB + SANITIZER_STACK_BYTES;
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (pthread_attr_setstacksize(&attributes, stack) != 0)
        skip_test("threads cannot have so small a stack here");
    pthread_attr_setguardsize(&attributes, MIB);
    EXPECT(pthread_create(&thread, &attributes, _i ? work_on_deep_trees : do_everything, 0) == 0);
    pthread_join(thread, NULL);
    pthread_attr_destroy(&attributes);
}

TEST(short_transactions_allocate_little_and_gets_nothing)
{
    counting_allocator allocator;
    bough_slice value;
    counting_allocator_init(&allocator);
    bough_db *db = open_store(OPTIONS(.allocator = &allocator.table));
    fill(db, NULL, ROWS(5000));
    start_log(db);
    uint64_t calls = allocator.calls;
    for (int i = 0; i < 20; i++)
        fill(db, NULL, ROWS(1, .first = 7, .seed = i));
    EXPECT_AT_MOST(allocator.calls - calls, 20 * 4);
    calls = allocator.calls;
    bough_txn *txn = begin_read(db, NULL);
    bough_bucket *bucket = open_bucket(txn, "b");
    for (int i = 0; i < 5000; i += 7)
        OK(bough_get(bucket, key_of(i), &value));
    bough_txn_abort(txn);
    EXPECT_EQUAL(allocator.calls - calls, 2);
    close_store(db);
}

TEST(a_large_value_is_streamed_in_and_out_in_constant_memory)
{
    static char buffer[100000];
    size_t done;
    bough_db *db = open_within(256 * KIB);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    /* Large enough for two levels of indirect pages. */
    OK(bough_put_stream(bucket, text("k"), pattern_read, &(pattern_source){40 * MIB}, 0));
    for (uint64_t offset = 0; offset < 40 * MIB; offset += done) {
        OK(bough_read(bucket, text("k"), offset, buffer, sizeof buffer, &done, NULL));
        EXPECT(done > 0 && pattern_matches((bough_slice){buffer, done}, 0, offset));
    }
    OK(bough_txn_commit(txn));
    commit(db, NULL, "");
    create_branch(db, "side", "0");
    TRANSACT(db, "side", bough_pick(txn, "main", NULL, NULL));
    close_within_budget(db);
}

static uint64_t pages_moved_by_scattered_inserts(uint64_t count)
{
    bough_db *db = open_within(256 * KIB);
    fill(db, NULL, ROWS(count, .size = 8, .shuffled = true));
    bough_stats stats = stats_of(db);
    EXPECT_AT_MOST(stats.file_pages * BOUGH_PAGE_SIZE, count * 60);
    close_within_budget(db);
    unlink(STORE);
    return stats.pages_read + stats.pages_written;
}

TEST(scattered_inserts_in_one_big_transaction_cost_a_bounded_amount_each)
{
    EXPECT_AT_MOST(pages_moved_by_scattered_inserts(15000), 15000 * 3);
    EXPECT_AT_MOST(pages_moved_by_scattered_inserts(150000), 150000 * 3);
}

TEST(memory_is_taken_only_as_it_is_needed)
{
    bough_db *db = open_within(GIB);
    start_log(db);
    EXPECT_AT_MOST(memory.peak_bytes, 4 * MIB);
    close_store(db);
}

/* The larger transactions flush early, and the smaller ones commit by checkpoint. */
TEST_EACH(readers_that_come_and_go_do_not_pile_up_memory_pages, 2)
{
    const int count = _i ? 150 : 30, changes = _i ? 10 : 40, step = 10000 / changes;
    bough_txn *readers[150] = {0};
    bough_db *db = open_within(MIB);
    fill(db, NULL, ROWS(10000));
    for (int i = 0; i < 600; i++) {
        bough_txn_abort(readers[i % count]);
        readers[i % count] = begin_read(db, NULL);
        fill(db, NULL, ROWS(changes, .first = i % step, .step = step, .seed = i));
    }
    for (int i = 0; i < count; i++)
        bough_txn_abort(readers[i]);
    close_within_budget(db);
}

TEST(closing_buckets_saves_their_memory)
{
    bough_db *db = open_within(256 * KIB);
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 20000; i++)
        bough_bucket_close(create_bucket(txn, format("%0200d", i)));
    OK(bough_txn_commit(txn));
    close_within_budget(db);
}

TEST(ending_transactions_and_closing_work_with_no_memory_at_all)
{
    bough_db *db = open_within(256 * KIB);
    start_log(db);
    bough_txn *reader = begin_read(db, NULL), *writer = begin_write(db, NULL);
    OK(put_rows(open_bucket(writer, "b"), ROWS(5000)));
    memory.exhausted = true;
    bough_txn_abort(writer);
    OK(bough_txn_commit(reader));
    int code = bough_close(db);
    EXPECT(code == BOUGH_OK || code == BOUGH_NO_MEMORY);
    EXPECT_EQUAL(memory.bytes, 0);
    db = open_store(NULL);
    EXPECT_STATE(db, NULL, "k=0");
    close_store(db);
}
