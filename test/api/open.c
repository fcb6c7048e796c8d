/* Opening, creating and closing a store. */
#include <sys/stat.h>

#include "support.h"

TEST(a_new_store_has_an_empty_main_branch)
{
    bough_options options = BOUGH_OPTIONS_INIT;
    bough_db *db = open_store(&options);
    EXPECT_STATE(db, "main", "");
    EXPECT_EQUAL(resolve(db, "main"), 0);
    close_store(db);
}

TEST_EACH(data_outlives_the_handle_in_every_mode, 3)
{
    bough_db *db = open_store(OPTIONS(.durability = _i));
    commit(db, NULL, "k=1");
    edit(db, NULL, "k=2");
    edit(db, NULL, "other/k=3");
    db = reopen_store(db, OPTIONS(.flags = BOUGH_MUST_EXIST));
    EXPECT_STATE(db, "main", "k=2 other/k=3");
    EXPECT_STATE(db, "main~0", "k=1");
    close_store(db);
}

TEST(a_store_is_one_file)
{
    bough_db *db = open_store(OPTIONS(.flags = BOUGH_SHARED));
    bough_db *reader = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
    for (int i = 0; i < 5; i++)
        commit(db, NULL, format("k=%d", i));
    EXPECT_STATE(reader, NULL, "k=4");
    EXPECT_EQUAL(files_here(), 1);
    OK(bough_close(reader));
    close_store(db);
    EXPECT_EQUAL(files_here(), 1);
}

TEST_EACH(a_missing_file_is_not_created_against_the_flags, 2)
{
    bough_db *db;
    FAILS(BOUGH_NOT_FOUND,
          bough_open(STORE, OPTIONS(.flags = _i ? BOUGH_READ_ONLY : BOUGH_MUST_EXIST), &db));
    EXPECT_MESSAGE(STORE);
    EXPECT_EQUAL(files_here(), 0);
}

TEST(a_missing_directory_is_not_found)
{
    bough_db *db;
    FAILS(BOUGH_NOT_FOUND, bough_open("nowhere/" STORE, NULL, &db));
    EXPECT_MESSAGE("nowhere/");
}

TEST(a_store_is_created_in_the_directory_named)
{
    bough_db *db;
    EXPECT(mkdir("inner", 0777) == 0);
    OK(bough_open("inner/" STORE, NULL, &db));
    OK(bough_close(db));
    expect_sound("inner/" STORE, NULL);
}

TEST_EACH(a_directory_or_a_pipe_is_not_a_store, 4)
{
    bough_db *db;
    EXPECT((_i & 1 ? mkdir(STORE, 0777) : mkfifo(STORE, 0666)) == 0);
    FAILS(BOUGH_NOT_A_STORE,
          bough_open(STORE, OPTIONS(.flags = _i & 2 ? BOUGH_READ_ONLY : 0), &db));
}

static const size_t foreign_sizes[] = {1, 100, 4096, 8192, 8193, 12288, 100000};

TEST_EACH(a_foreign_file_is_refused_untouched, COUNT_OF(foreign_sizes))
{
    static char bytes[100000];
    static const unsigned flags[] = {0, BOUGH_READ_ONLY, BOUGH_MUST_EXIST, BOUGH_SHARED};
    pattern_fill(bytes, sizeof bytes, 1, 0);
    write_bytes(STORE, 0, bytes, foreign_sizes[_i]);
    uint64_t before = file_digest(STORE);
    for (int i = 0; i < COUNT_OF(flags); i++) {
        bough_db *db;
        FAILS(BOUGH_NOT_A_STORE, bough_open(STORE, OPTIONS(.flags = flags[i]), &db));
        EXPECT_MESSAGE(STORE);
        EXPECT(file_digest(STORE) == before);
    }
}

TEST(a_foreign_file_that_begins_with_zeros_is_refused_untouched)
{
    bough_db *db;
    write_bytes(STORE, 32768, "CD001", 5);
    uint64_t before = file_digest(STORE);
    FAILS(BOUGH_NOT_A_STORE, bough_open(STORE, NULL, &db));
    EXPECT(file_digest(STORE) == before);
}

TEST_EACH(an_empty_file_or_two_pages_of_zeros_becomes_a_store, 3)
{
    static const char zeros[2 * BOUGH_PAGE_SIZE];
    write_bytes(STORE, 0, zeros, _i * BOUGH_PAGE_SIZE);
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    db = reopen_store(db, NULL);
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
}

TEST(a_read_only_open_does_not_finish_a_creation)
{
    bough_db *db;
    write_bytes(STORE, 0, "", 0);
    FAILS(BOUGH_NOT_A_STORE, bough_open(STORE, OPTIONS(.flags = BOUGH_READ_ONLY), &db));
    EXPECT_EQUAL(file_size(STORE), 0);
}

TEST(options_out_of_range_are_refused_before_a_file_is_made)
{
    const bough_options *bad[] = {
        OPTIONS(.cache_bytes = 256 * KIB - 1),
        OPTIONS(.max_file_bytes = 256 * KIB - 1),
        OPTIONS(.log_bytes = 16 * KIB - 1),
        OPTIONS(.durability = BOUGH_EVENTUAL + 1),
        OPTIONS(.compact_percent = 101),
        OPTIONS(.io = &(bough_io){0}),
        OPTIONS(.allocator = &(bough_allocator){0}),
    };
    for (int i = 0; i < COUNT_OF(bad); i++) {
        bough_db *db;
        FAILS(BOUGH_INVALID, bough_open(STORE, bad[i], &db));
        EXPECT_EQUAL(files_here(), 0);
    }
}

TEST_EACH(the_least_and_the_greatest_options_work, 2)
{
    bough_db *db = open_store(
        _i ? OPTIONS(.cache_bytes = 256 * KIB, .max_file_bytes = 256 * KIB, .log_bytes = 16 * KIB,
                     .checkpoint_bytes = 1, .checkpoint_transactions = 1, .checkpoint_age_ms = 1)
           : OPTIONS(.cache_bytes = UINT64_MAX, .max_file_bytes = UINT64_MAX,
                     .log_bytes = UINT64_MAX, .checkpoint_bytes = UINT64_MAX,
                     .checkpoint_transactions = UINT32_MAX, .checkpoint_age_ms = UINT32_MAX,
                     .busy_timeout_ms = UINT32_MAX, .sync_interval_ms = UINT32_MAX));
    for (int i = 0; i < 20; i++)
        edit(db, NULL, format("k=%d", i));
    EXPECT_STATE(db, NULL, "k=19");
    close_store(db);
}

TEST(options_from_a_later_version_work_unless_they_ask_for_something_new)
{
    struct {
        bough_options known;
        uint64_t later;
    } options = {.known.size = sizeof options};
    bough_db *db = open_store(&options.known);
    close_store(db);
    options.later = 1;
    FAILS(BOUGH_INVALID, bough_open(STORE, &options.known, &db));
}

TEST(the_options_and_the_path_need_not_outlive_the_call)
{
    counting_allocator memory;
    manual_clock clock;
    counting_allocator_init(&memory);
    manual_clock_init(&clock);
    struct {
        bough_options options;
        bough_allocator allocator;
        bough_clock clock;
        char path[32];
    } given = {BOUGH_OPTIONS_INIT, memory.table, clock.table, STORE};
    given.options.allocator = &given.allocator;
    given.options.clock = &given.clock;
    bough_db *db;
    OK(bough_open(given.path, &given.options, &db));
    memset(&given, 0xff, sizeof given);
    commit(db, NULL, "k=1");
    EXPECT_STATE(db, "main@2026-03-01T00:00:00Z", "k=1");
    close_store(db);
    EXPECT_EQUAL(memory.bytes, 0);
}

static int no_entropy(void *context, void *buffer, size_t size)
{
    return EIO;
}

TEST(a_failing_source_of_random_bytes_is_an_error)
{
    bough_db *db;
    FAILS(BOUGH_IO, bough_open(STORE, OPTIONS(.clock = &(bough_clock){.random = no_entropy}), &db));
    close_store(open_store(NULL));
}

TEST_EACH(close_is_refused_while_a_transaction_is_open, 3)
{
    static const unsigned flags[] = {0, BOUGH_WRITE, BOUGH_WRITE | BOUGH_CONCURRENT};
    bough_db *db = open_store(NULL);
    bough_txn *txn;
    edit(db, NULL, "k=1");
    OK(bough_txn_begin(db, NULL, flags[_i], &txn));
    FAILS(BOUGH_BUSY, bough_close(db));
    EXPECT_CONTENTS(txn, "k=1");
    OK(bough_txn_commit(txn));
    edit(db, NULL, "k=2");
    close_store(db);
}

TEST(a_read_only_handle_refuses_every_write)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn;
    edit(db, NULL, "k=1");
    OK(bough_close(db));
    uint64_t before = file_digest(STORE);
    db = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
    FAILS(BOUGH_MISUSE, bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    FAILS(BOUGH_MISUSE, bough_txn_begin(db, NULL, BOUGH_WRITE | BOUGH_CONCURRENT, &txn));
    FAILS(BOUGH_MISUSE, bough_checkpoint(db));
    FAILS(BOUGH_MISUSE, bough_compact(db, 0, NULL, NULL, NULL));
    OK(bough_sync(db));
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
    EXPECT(file_digest(STORE) == before);
}

TEST(an_open_that_changes_nothing_writes_nothing)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    OK(bough_close(db));
    uint64_t before = file_digest(STORE);
    db = open_store(NULL);
    EXPECT_STATE(db, NULL, "k=1");
    OK(bough_txn_commit(begin_write(db, NULL)));
    TRANSACT(db, NULL, bough_commit_create(txn, "nothing", 0, NULL));
    OK(bough_sync(db));
    OK(bough_checkpoint(db));
    EXPECT_EQUAL(stats_of(db).pages_written, 0);
    close_store(db);
    EXPECT(file_digest(STORE) == before);
}

TEST_EACH(a_closed_store_with_a_few_keys_is_at_most_64_kib_however_often_it_was_opened, 3)
{
    for (int round = 0; round < 40; round++) {
        bough_db *db = open_store(OPTIONS(.durability = _i));
        for (int i = 0; i < round % 7; i++)
            edit(db, NULL, format("key%d=%d", i, round));
        OK(bough_close(db));
        EXPECT_AT_MOST(file_size(STORE), 64 * KIB);
    }
    expect_sound(STORE, NULL);
}

TEST(statistics_describe_the_file_and_count_the_work)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(3000));
    db = reopen_store(db, NULL);
    bough_stats idle = stats_of(db);
    EXPECT_EQUAL(idle.file_pages, file_size(STORE) / BOUGH_PAGE_SIZE);
    EXPECT_EQUAL(idle.pages_written + idle.syncs + idle.checkpoints, 0);
    EXPECT_EQUAL(idle.readers + idle.oldest_pin + idle.pinned_pages + idle.memory_pages, 0);
    EXPECT_EQUAL(idle.log_pages + idle.log_pages_used, 0);

    expect_filled(db, NULL, ROWS(3000));
    EXPECT_WITHIN(stats_of(db).pages_read, 3000 * 100 / BOUGH_PAGE_SIZE, idle.file_pages + 8);
    EXPECT_AT_LEAST(stats_of(db).cache_bytes, 3000 * 100);

    for (int i = 0; i < 4; i++)
        edit(db, NULL, format("k=%d", i));
    bough_stats busy = stats_of(db);
    EXPECT(busy.epoch >= idle.epoch + 4 && busy.memory_pages > 0 && busy.syncs >= 4);
    EXPECT_WITHIN(busy.log_pages_used, 1, busy.log_pages);
    EXPECT_EQUAL(busy.file_pages, file_size(STORE) / BOUGH_PAGE_SIZE);

    OK(bough_checkpoint(db));
    EXPECT_EQUAL(stats_of(db).checkpoints, busy.checkpoints + 1);
    EXPECT_EQUAL(stats_of(db).memory_pages + stats_of(db).log_pages_used, 0);
    close_store(db);
}

TEST(statistics_do_not_wait_for_a_writer)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    uint64_t epoch = stats_of(db).epoch;
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=2");
    EXPECT_EQUAL(stats_of(db).epoch, epoch);
    bough_txn_abort(txn);
    close_store(db);
}
