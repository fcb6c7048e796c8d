/* Reusing free pages, and giving them back. */
#include "support.h"

static uint64_t pages_for_tiny_commits(bough_db *db)
{
    uint64_t before = stats_of(db).pages_written;
    for (int i = 0; i < 100; i++)
        edit(db, NULL, format("tiny/k=%d", i));
    return stats_of(db).pages_written - before;
}

/* Leaves every other page of the bucket free. */
static void make_holes(bough_db *db, uint64_t count)
{
    fill(db, NULL, ROWS(2 * count, .size = 3500));
    erase(db, NULL, ROWS(count, .step = 2));
}

TEST(a_tiny_commit_costs_the_same_after_a_big_delete)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    uint64_t before = pages_for_tiny_commits(db);
    make_holes(db, 6000);
    EXPECT_AT_LEAST(stats_of(db).free_pages, 6000);
    EXPECT_AT_MOST(pages_for_tiny_commits(db), before * 5 / 4);
    close_with_disk(db, d);
}

TEST(the_free_list_does_not_grow_with_the_number_of_checkpoints)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    make_holes(db, 1500);
    uint64_t before = used_pages(db);
    for (int round = 0; round < 20; round++) {
        pages_for_tiny_commits(db);
        EXPECT_AT_MOST(used_pages(db), before + 24);
    }
    close_with_disk(db, d);
}

TEST(a_large_value_fills_scattered_holes)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    make_holes(db, 1500);
    OK(bough_close(db));
    uint64_t size = disk_size(d);
    db = open_on(d, NULL);
    fill(db, NULL, ROWS(1, .size = 5 * MIB));
    EXPECT_AT_MOST(disk_size(d), size);
    close_with_disk(db, d);
}

TEST(checkpoints_of_scattered_changes_write_in_runs_and_the_file_stops_growing)
{
    enum { KEYS = 72000, ROUNDS = 16 };
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.cache_bytes = 64 * MIB, .log_bytes = MIB));
    uint64_t random = 1;
    uint64_t size_halfway = 0;
    fill(db, NULL, ROWS(KEYS));
    for (int round = 0; round < ROUNDS; round++) {
        bough_txn *txn = begin_write(db, NULL);
        for (int i = 0; i < 500; i++)
            OK(put_rows(open_bucket(txn, "b"),
                        ROWS(1, .first = next_random(&random) % KEYS, .seed = 1 + round)));
        OK(bough_txn_commit(txn));
        disk_reset_counts(d);
        OK(bough_checkpoint(db));
        EXPECT_AT_MOST(disk_count(d).writes, 500 / 3);
        if (round == ROUNDS / 2)
            size_halfway = disk_size(d);
    }
    EXPECT_AT_MOST(disk_size(d), size_halfway);
    close_with_disk(db, d);
}

/* Each session takes two checkpoints that write in runs. */
static bough_stats rewrite_in_sessions(disk *d, int keys, int sessions)
{
    const bough_options *options = OPTIONS(.cache_bytes = 64 * MIB, .log_bytes = MIB);
    uint64_t random = 1;
    bough_stats stats;
    for (int session = 0; session < sessions; session++) {
        bough_db *db = open_on(d, options);
        if (session == 0)
            fill(db, NULL, ROWS(keys, .size = 900));
        start_log(db);
        for (int round = 0; round < 6; round++) {
            bough_txn *txn = begin_write(db, NULL);
            for (int i = 0; i < 150; i++)
                OK(put_rows(open_bucket(txn, "b"),
                            ROWS(1, .first = next_random(&random) % keys, .size = 900,
                                 .seed = 1 + session * 6 + round)));
            OK(bough_txn_commit(txn));
            if (round == 3)
                OK(bough_checkpoint(db));
        }
        stats = stats_of(db);
        OK(bough_close(db));
    }
    return stats;
}

static uint64_t data_bytes(bough_stats stats)
{
    return (stats.file_pages - stats.free_pages - stats.log_pages) * BOUGH_PAGE_SIZE;
}

TEST(runs_do_not_make_the_file_longer_with_every_open)
{
    disk *d = disk_create();
    const bough_stats stats = rewrite_in_sessions(d, 40000, 16);
    EXPECT_AT_MOST(disk_size(d), data_bytes(stats) * 4 / 3);
    close_with_disk(open_on(d, NULL), d);
}

TEST(runs_leave_a_fixed_device_a_place_for_the_log)
{
    disk *d = disk_create_fixed(64 * MIB);
    EXPECT_EQUAL(rewrite_in_sessions(d, 40000, 16).log_pages, MIB / BOUGH_PAGE_SIZE);
    close_with_disk(open_on(d, NULL), d);
}

TEST(close_gives_back_the_room_of_runs_if_that_is_an_eighth_of_the_store)
{
    disk *d = disk_create();
    const bough_stats stats = rewrite_in_sessions(d, 20000, 3);
    EXPECT_AT_MOST(disk_size(d), data_bytes(stats) * 9 / 8);
    close_with_disk(open_on(d, NULL), d);
}

TEST(free_pages_at_the_end_go_back_by_themselves)
{
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_STRICT));
    edit(db, NULL, "tiny/k=1");
    fill(db, NULL, ROWS(16, .size = MIB));
    edit(db, NULL, "-b/");
    pages_for_tiny_commits(db);
    EXPECT_AT_MOST(file_size(STORE), 2 * MIB);
    close_store(db);
    EXPECT_AT_MOST(file_size(STORE), 64 * KIB);
}

TEST(the_length_of_the_file_does_not_see_saw)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    fill(db, NULL, ROWS(5000));
    disk_reset_counts(d);
    for (int round = 0; round < 100; round++) {
        TRANSACT(db, NULL, put_rows(create_bucket(txn, "spool"), ROWS(1, .size = 100000)));
        edit(db, NULL, "-spool/");
    }
    EXPECT_AT_MOST(disk_count(d).resizes, 8);
    close_with_disk(db, d);
}

TEST(pages_past_the_page_count_are_taken_back)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.cache_bytes = 256 * KIB));
    edit(db, NULL, "k=1");
    bough_txn *txn = begin_write(db, NULL);
    OK(put_rows(open_bucket(txn, "b"), ROWS(4, .size = MIB)));
    disk *killed = disk_kill(d);
    bough_txn_abort(txn);
    close_with_disk(db, d);
    EXPECT_AT_LEAST(disk_size(killed), 3 * MIB);
    db = open_on(killed, NULL);
    edit(db, NULL, "j=1");
    OK(bough_close(db));
    EXPECT_AT_MOST(disk_size(killed), 64 * KIB);
    EXPECT_TEXT(state_on(killed), "j=1 k=1");
}
