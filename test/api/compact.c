/* Compaction. */
#include "support.h"

static const rows small = {4000}, large = {6, .size = 200000};

/* A large hole, and after it data of every kind that two branches and three commits share. */
static bough_db *open_with_hole(const bough_options *options)
{
    bough_db *db = open_store(options);
    TRANSACT(db, NULL, put_rows(create_bucket(txn, "hole"), ROWS(6, .size = MIB)));
    fill(db, NULL, small);
    TRANSACT(db, NULL, put_rows(create_bucket(txn, "large"), large));
    commit(db, NULL, "-hole/");
    create_branch(db, "side", NULL);
    commit(db, "main", "x/k=main");
    commit(db, "side", "x/k=side");
    edit(db, "side", "x/k=work");
    return db;
}

static void expect_data(bough_txn *txn)
{
    expect_only_rows(open_bucket(txn, "b"), small);
    expect_only_rows(open_bucket(txn, "large"), large);
    bough_txn_abort(txn);
}

static void expect_compact_and_close(bough_db *db, uint64_t live)
{
    static const char *const revs[] = {"1", "2", "3", "main", "side"};
    EXPECT_AT_MOST(used_pages(db), live + 4);
    EXPECT_AT_MOST(file_size(STORE), live * BOUGH_PAGE_SIZE * 11 / 10);
    for (int i = 0; i < COUNT_OF(revs); i++)
        expect_data(begin_read(db, revs[i]));
    /* The sharing is still understood if all of it can be freed. */
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    TRANSACT(db, NULL, bough_rollback(txn, "0", BOUGH_FORCE));
    EXPECT_AT_MOST(used_pages(db), 8);
    close_store(db);
}

TEST_EACH(compaction_shrinks_the_file_and_keeps_history_and_its_sharing, 2)
{
    uint64_t moved;
    bough_db *db = open_with_hole(OPTIONS(.cache_bytes = _i ? 256 * KIB : 0));
    uint64_t live = used_pages(db);
    OK(bough_compact(db, 0, NULL, NULL, &moved));
    EXPECT_WITHIN(moved, live / 2, 2 * live);
    OK(bough_compact(db, 0, NULL, NULL, &moved));
    EXPECT_EQUAL(moved, 0);
    expect_compact_and_close(db, live);
}

TEST(compaction_goes_in_steps_that_the_caller_bounds)
{
    uint64_t moved, steps = 0;
    bough_db *db = open_with_hole(NULL);
    uint64_t live = used_pages(db);
    do {
        OK(bough_compact(db, 50, NULL, NULL, &moved));
        EXPECT_AT_MOST(moved, 80);
        EXPECT_AT_MOST(++steps, 40);
        edit(db, NULL, format("x/step=%d", (int)steps));
    } while (moved >= 50);
    EXPECT_AT_LEAST(steps, 5);
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    expect_compact_and_close(db, live);
}

TEST_EACH(compaction_spares_a_reader_and_finishes_once_it_has_gone, 2)
{
    bough_db *db = open_with_hole(OPTIONS(.cache_bytes = 256 * KIB));
    uint64_t live = used_pages(db);
    bough_db *other = _i ? open_store(OPTIONS(.flags = BOUGH_READ_ONLY)) : NULL;
    bough_txn *reader = begin_read(other ? other : db, "side");
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    expect_data(reader);
    OK(bough_close(other));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    expect_compact_and_close(db, live);
}

static int cancel(void *context, uint64_t done, uint64_t total)
{
    return BOUGH_CANCELLED;
}

static int follow(void *last, uint64_t done, uint64_t total)
{
    EXPECT(done >= *(uint64_t *)last && total > 0);
    *(uint64_t *)last = done;
    return BOUGH_OK;
}

TEST(compaction_reports_its_progress_and_can_be_cancelled)
{
    uint64_t done = 0;
    bough_db *db = open_with_hole(NULL);
    uint64_t live = used_pages(db);
    FAILS(BOUGH_CANCELLED, bough_compact(db, 0, cancel, NULL, NULL));
    db = reopen_store(db, NULL);
    OK(bough_compact(db, 0, follow, &done, NULL));
    EXPECT_AT_LEAST(done, 1);
    expect_compact_and_close(db, live);
}

TEST_EACH(an_option_compacts_once_a_share_of_the_file_is_free, 2)
{
    bough_db *db =
        open_with_hole(OPTIONS(.durability = BOUGH_STRICT, .compact_percent = _i ? 50 : 95));
    for (int i = 0; i < 20; i++)
        edit(db, NULL, format("x/k=%d", i));
    bough_stats stats = stats_of(db);
    EXPECT_EQUAL(stats.free_pages < stats.file_pages / 2, _i);
    expect_data(begin_read(db, "1"));
    close_store(db);
}

TEST(a_new_store_has_nothing_to_compact)
{
    uint64_t moved = 1;
    bough_db *db = open_store(NULL);
    OK(bough_compact(db, 0, NULL, NULL, &moved));
    EXPECT_EQUAL(moved, 0);
    close_store(db);
}
