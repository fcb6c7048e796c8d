/* What a commit costs and promises in each mode, and when checkpoints come. */
#include "support.h"

static disk *d;

static bough_db *open_logging(const bough_options *options)
{
    d = disk_create();
    bough_db *db = open_on(d, options);
    start_log(db);
    disk_reset_counts(d);
    return db;
}

static const char *state_after_power_cut(void)
{
    return state_on(disk_cut(d, DISK_LOSE_ALL, 1));
}

TEST(a_lone_small_commit_costs_one_block_and_one_sync)
{
    bough_db *db = open_logging(NULL);
    for (int i = 1; i <= 8; i++) {
        if (i % 2)
            edit(db, NULL, format("k=%d other/k=%d", i, i));
        else
            commit(db, NULL, format("k=%d -other/", i));
        disk_counts counts = disk_count(d);
        EXPECT_EQUAL(counts.writes, i);
        EXPECT_EQUAL(counts.bytes_written, i * BOUGH_PAGE_SIZE);
        EXPECT_EQUAL(counts.syncs, i);
        EXPECT_EQUAL(counts.reads, 0);
    }
    EXPECT_TEXT(state_after_power_cut(), "k=8");
    close_with_disk(db, d);
}

TEST(small_commits_average_little_more_than_that_with_their_checkpoints)
{
    bough_db *db = open_logging(NULL);
    fill(db, NULL, ROWS(1000));
    disk_reset_counts(d);
    for (int i = 0; i < 10000; i++)
        fill(db, NULL, ROWS(1, .first = i * 7 % 1000, .seed = i));
    EXPECT_WITHIN(disk_count(d).syncs, 10000, 10100);
    EXPECT_AT_MOST(disk_count(d).bytes_written, 10000 * 6 * KIB);
    EXPECT_AT_MOST(disk_count(d).resizes, 50);
    close_with_disk(db, d);
}

TEST(readers_and_writers_that_change_nothing_cost_no_io)
{
    bough_db *db = open_logging(NULL);
    EXPECT_STATE(db, NULL, "k=0");
    edit(db, NULL, "b/");
    OK(bough_txn_commit(begin_concurrent(db, NULL)));
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=1");
    bough_txn_abort(txn);
    OK(bough_sync(db));
    disk_counts counts = disk_count(d);
    EXPECT_EQUAL(counts.reads + counts.writes + counts.syncs + counts.resizes, 0);
    close_with_disk(db, d);
}

TEST(a_program_that_writes_once_never_pays_for_a_log)
{
    d = disk_create();
    OK(bough_close(open_on(d, NULL)));
    disk_reset_counts(d);
    bough_db *db = open_on(d, NULL);
    edit(db, NULL, "k=1");
    EXPECT_EQUAL(stats_of(db).log_pages, 0);
    EXPECT_AT_MOST(disk_count(d).bytes_written, 10 * BOUGH_PAGE_SIZE);
    close_with_disk(db, d);
}

static int mark_written(void *written, disk_call call, uint64_t offset, size_t size)
{
    if (call == DISK_WRITE)
        memset((bool *)written + offset / BOUGH_PAGE_SIZE, true, size / BOUGH_PAGE_SIZE);
    return 0;
}

/* A first write to allocated space gives a file system something of its own to sync. */
TEST(a_record_goes_to_a_block_that_has_been_written_before)
{
    static bool written[256];
    uint64_t offset;
    d = disk_create();
    disk_limit(d, sizeof written * BOUGH_PAGE_SIZE);
    disk_watch(d, mark_written, written);
    bough_db *db = open_on(d, NULL);
    start_log(db);
    disk_watch(d, remember_write, &offset);
    while (stats_of(db).log_pages_used < stats_of(db).log_pages) {
        edit(db, NULL, format("k=%d", (int)stats_of(db).epoch));
        EXPECT(written[offset / BOUGH_PAGE_SIZE]);
    }
    close_with_disk(db, d);
}

TEST(strict_mode_leaves_nothing_to_replay)
{
    d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    for (int i = 0; i < 5; i++) {
        disk_reset_counts(d);
        edit(db, NULL, format("k=%d", i));
        EXPECT_EQUAL(stats_of(db).log_pages + stats_of(db).memory_pages, 0);
        EXPECT_WITHIN(disk_count(d).syncs, 2, i ? 2 : 3);
        EXPECT_TEXT(state_after_power_cut(), format("k=%d", i));
    }
    close_with_disk(db, d);
}

TEST(eventual_mode_survives_a_kill_at_once_and_a_power_cut_after_a_sync)
{
    bough_db *db =
        open_logging(OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = UINT32_MAX));
    OK(bough_sync(db));
    disk_reset_counts(d);
    for (int i = 1; i <= 20; i++)
        edit(db, NULL, format("k=%d", i));
    EXPECT_EQUAL(disk_count(d).syncs, 0);
    EXPECT_AT_MOST(stats_of(db).log_pages_used, 3);
    EXPECT_TEXT(state_on(disk_kill(d)), "k=20");
    EXPECT_TEXT(state_after_power_cut(), "k=0");
    OK(bough_sync(db));
    OK(bough_sync(db));
    EXPECT_EQUAL(disk_count(d).syncs, 1);
    EXPECT_TEXT(state_after_power_cut(), "k=20");
    close_with_disk(db, d);
}

TEST_EACH(a_closed_store_has_nothing_left_to_sync, 3)
{
    d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = _i));
    for (int i = 0; i < 4; i++)
        edit(db, NULL, format("k=%d", i));
    OK(bough_close(db));
    EXPECT_EQUAL(disk_unsynced(d), 0);
    disk_destroy(d);
}

TEST(the_log_stays_within_its_limit_and_close_releases_it)
{
    bough_db *db = open_logging(OPTIONS(.log_bytes = 128 * KIB));
    for (int i = 0; i < 300; i++) {
        edit(db, NULL, format("k=%d", i));
        EXPECT_AT_MOST(stats_of(db).log_pages, 32);
    }
    EXPECT_WITHIN(stats_of(db).checkpoints, 300 / 33, 25);
    OK(bough_close(db));
    EXPECT_AT_MOST(disk_size(d), 64 * KIB);
    EXPECT_TEXT(state_on(d), "k=299");
}

TEST(a_checkpoint_comes_after_so_many_transactions)
{
    bough_db *db = open_logging(OPTIONS(.checkpoint_transactions = 5));
    uint64_t before = stats_of(db).checkpoints;
    for (int i = 0; i < 60; i++) {
        edit(db, NULL, format("k=%d", i));
        EXPECT_AT_MOST(stats_of(db).log_pages_used, 5);
    }
    EXPECT_WITHIN(stats_of(db).checkpoints - before, 10, 12);
    close_with_disk(db, d);
}

TEST(a_checkpoint_comes_with_so_many_unwritten_pages)
{
    bough_db *db = open_logging(OPTIONS(.checkpoint_bytes = 16 * BOUGH_PAGE_SIZE));
    fill(db, NULL, ROWS(5000));
    uint64_t most = 0;
    for (int i = 0; i < 100; i++) {
        fill(db, NULL, ROWS(1, .first = 50 * i, .seed = 1));
        if (stats_of(db).memory_pages > most)
            most = stats_of(db).memory_pages;
    }
    EXPECT_WITHIN(most, 8, 16);
    close_with_disk(db, d);
}

TEST(the_log_grows_at_once_to_the_size_of_a_costly_checkpoint)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 64 * MIB));
    fill(db, NULL, ROWS(40000));
    fill(db, NULL, ROWS(1000, .step = 40, .seed = 1));
    const uint64_t checkpoints = stats_of(db).checkpoints;
    for (int i = 0; i < 30; i++)
        fill(db, NULL, ROWS(1000, .first = i, .step = 40, .seed = 2));
    EXPECT_EQUAL(stats_of(db).checkpoints, checkpoints);
    close_store(db);
}

TEST_EACH(an_eighth_of_a_large_cache_may_be_unwritten, 2)
{
    enum { PAGES = 10000, AT_ONCE = 500 };
    bough_db *db = open_store(OPTIONS(.cache_bytes = _i ? 512 * MIB : 256 * MIB));
    fill(db, NULL, ROWS(PAGES * 36));
    uint64_t most = 0;
    for (int i = 0; i < PAGES; i += AT_ONCE) {
        fill(db, NULL, ROWS(AT_ONCE, .first = 36 * i, .step = 36, .seed = 1));
        if (stats_of(db).memory_pages > most)
            most = stats_of(db).memory_pages;
    }
    EXPECT((most > 32 * MIB / BOUGH_PAGE_SIZE) == _i);
    close_store(db);
}

TEST(a_checkpoint_comes_when_the_oldest_record_is_old_enough)
{
    manual_clock clock;
    manual_clock_init(&clock);
    bough_db *db = open_logging(OPTIONS(.clock = &clock.table));
    uint64_t before = stats_of(db).checkpoints;
    for (int half_hours = 1; half_hours <= 2; half_hours++) {
        clock.now += HOUR / 2;
        edit(db, NULL, format("k=%d", half_hours));
        EXPECT_EQUAL(stats_of(db).checkpoints, before + half_hours / 2);
    }
    close_with_disk(db, d);
}

TEST(a_transaction_larger_than_the_log_commits_by_checkpoint)
{
    bough_db *db = open_logging(OPTIONS(.log_bytes = 64 * KIB));
    fill(db, NULL, ROWS(5000));
    EXPECT_EQUAL(stats_of(db).log_pages_used, 0);
    EXPECT_AT_MOST(disk_count(d).bytes_written, 5000 * 116 * 5 / 4);
    disk *cut = disk_cut(d, DISK_LOSE_ALL, 1);
    bough_db *recovered = open_on(cut, NULL);
    edit(recovered, NULL, "-k");
    expect_filled(recovered, NULL, ROWS(5000));
    close_with_disk(recovered, cut);
    close_with_disk(db, d);
}

static void expect_writes_refused(bough_db *db)
{
    bough_txn *txn;
    disk_reset_counts(d);
    FAILS(BOUGH_IO, bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    FAILS(BOUGH_IO, bough_txn_begin(db, NULL, BOUGH_WRITE | BOUGH_CONCURRENT, &txn));
    FAILS(BOUGH_IO, bough_checkpoint(db));
    FAILS(BOUGH_IO, bough_sync(db));
    FAILS(BOUGH_IO, bough_compact(db, 0, NULL, NULL, NULL));
    EXPECT_STATE(db, NULL, "k=0");
    FAILS(BOUGH_IO, bough_close(db));
    EXPECT_EQUAL(disk_count(d).writes + disk_count(d).syncs + disk_count(d).resizes, 0);
}

/* The write and the sync of a record, and each sync of a checkpoint. */
TEST_EACH(after_a_failed_write_or_sync_the_handle_refuses_writes_until_reopened, 4)
{
    d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = _i < 2 ? BOUGH_BALANCED : BOUGH_STRICT));
    for (int i = 2; i >= 0; i--)
        edit(db, NULL, format("k=%d", i));
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=1");
    disk_fail(d, _i ? DISK_SYNC : DISK_WRITE, _i == 3 ? 2 : 1, false, EIO);
    FAILS(BOUGH_IO, bough_txn_commit(txn));
    EXPECT_MESSAGE(strerror(EIO));
    expect_writes_refused(db);

    db = open_on(d, NULL);
    edit(db, NULL, "k=2");
    EXPECT_TEXT(state_after_power_cut(), "k=2");
    close_with_disk(db, d);
}

TEST(a_failed_sync_on_request_is_never_retried_and_believed)
{
    bough_db *db =
        open_logging(OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = UINT32_MAX));
    disk_fail(d, DISK_SYNC, 1, false, EIO);
    FAILS(BOUGH_IO, bough_sync(db));
    expect_writes_refused(db);
    close_with_disk(open_on(d, NULL), d);
}
