/* Pruning, stored retention, and clocks that lie. */
#include "versions.h"

TEST(prune_keeps_the_last_commits_and_the_rest_say_that_they_were_pruned)
{
    static const char *const gone[] = {"7", "2", "main~3", "main~8", "main@2026-03-01T06:30:00Z"};
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 10, HOUR);
    EXPECT_EQUAL(prune(db, NULL, 0, 0), 0);
    EXPECT_EQUAL(prune(db, NULL, 10, 0), 0);
    EXPECT_EQUAL(prune(db, NULL, 3, 0), 7);
    EXPECT_EQUAL(prune(db, NULL, 3, 0), 0);
    db = reopen_store(db, NULL);
    EXPECT_TEXT(log_of(db, NULL, 0), "10 9 8");
    EXPECT_PART(log_of(db, NULL, BOUGH_WITH_PRUNED), "10 9 8 [7]");
    EXPECT_STATE(db, "main~2", "k=8");
    for (int i = 0; i < COUNT_OF(gone); i++)
        expect_code(HERE, gone[i], try_revision(db, gone[i]), BOUGH_PRUNED);
    close_store(db);
}

TEST(a_commit_stays_if_either_limit_keeps_it)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 20, HOUR);
    test_clock.now -= HOUR;
    prune(db, NULL, 12, 8 * HOUR + 1);
    EXPECT_EQUAL(log_length(db, NULL), 12);
    prune(db, NULL, 2, 8 * HOUR + 1);
    EXPECT_WITHIN(log_length(db, NULL), 9, 10);
    EXPECT_STATE(db, "main@2026-03-01T11:00:00Z", "k=12");
    close_store(db);
}

TEST(tags_and_heads_stay_and_a_read_in_a_gap_never_takes_something_older)
{
    uint64_t distance;
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 9, HOUR);
    TRANSACT(db, NULL, bough_tag_create(txn, "v2", "2"));
    create_branch(db, "old", "5");
    EXPECT_EQUAL(prune(db, NULL, 1, 0), 6);
    EXPECT_TEXT(log_of(db, NULL, 0), "9 5 2");
    EXPECT_STATE(db, "main~7", "k=2");
    EXPECT_STATE(db, "old@2026-03-01T04:30:00Z", "k=5");
    FAILS(BOUGH_PRUNED, try_revision(db, "main@2026-03-01T05:30:00Z"));
    FAILS(BOUGH_PRUNED, try_revision(db, "main@2026-03-01T02:00:00Z"));
    FAILS(BOUGH_PRUNED, try_revision(db, "main~2"));
    bough_txn *txn = begin_write(db, NULL);
    OK(bough_distance(txn, "v2", "main", &distance));
    EXPECT_EQUAL(distance, 7);
    FAILS(BOUGH_PRUNED, bough_revert(txn, "main", NULL, NULL));
    FAILS(BOUGH_PRUNED, bough_rollback(txn, "8", 0));
    FAILS(BOUGH_PRUNED, bough_branch_create(txn, "new", "8"));
    OK(bough_rollback(txn, "v2", 0));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "k=2");
    close_store(db);
}

/* Commits 1 to 3 and 6 to 9 on "main", and 4 and 5 on "side", which forks at 3. */
static bough_db *open_forked(void)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 3, 0);
    create_branch(db, "side", NULL);
    commit(db, "side", "s=1");
    commit(db, "side", "s=2");
    commit_series(db, NULL, 6, 9, 0);
    return db;
}

TEST(the_merge_base_of_live_branches_stays_until_one_goes)
{
    bough_db *db = open_forked();
    prune(db, "main", 1, 0);
    prune(db, "side", 1, 0);
    EXPECT_TEXT(log_of(db, "side", 0), "5 3");
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, 0);
    EXPECT_STATE(db, NULL, "k=9 s=2");
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    prune(db, "main", 1, 0);
    /* What a merge brought in stays as long as the merge does. */
    EXPECT_TEXT(log_of(db, "main", 0), "10 5");
    commit(db, "main", "");
    prune(db, "main", 1, 0);
    EXPECT_TEXT(log_of(db, "main", 0), "11");
    close_store(db);
}

TEST(a_merge_whose_base_was_pruned_says_so)
{
    uint64_t id;
    bough_db *db = open_forked();
    TRANSACT(db, NULL, bough_tag_create(txn, "old", "1"));
    TRANSACT(db, NULL, bough_tag_create(txn, "work", "side"));
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    prune(db, "main", 1, 0);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_PRUNED, bough_merge(txn, "work", NULL, NULL));
    FAILS(BOUGH_PRUNED, bough_fork_point(txn, "work", "main", &id));
    EXPECT_CONTENTS(txn, "k=9");
    OK(bough_txn_commit(txn));
    close_store(db);
}

TEST(hundreds_of_live_branches_all_keep_their_merge_bases)
{
    bough_db *db = open_timed();
    for (int i = 0; i < 300; i++) {
        commit_series(db, NULL, 0, 1, 0);
        create_branch(db, format("b%d", i), NULL);
        commit(db, format("b%d", i), "s=1");
    }
    EXPECT_EQUAL(prune(db, NULL, 1, 0), 300);
    for (int i = 0; i < 300; i += 13)
        EXPECT_EQUAL(merge(db, "main", format("b%d", i)).conflicts, 0);
    close_store(db);
}

TEST(retention_on_a_scratch_branch_spares_the_history_of_main)
{
    bough_db *db = open_forked();
    configure(db, "side", 0, 1, 0);
    commit(db, "side", "s=3");
    EXPECT_TEXT(log_of(db, "side", 0), "10 3 2 1");
    EXPECT_TEXT(log_of(db, "main", 0), "9 8 7 6 3 2 1");
    close_store(db);
}

TEST(stored_retention_applies_at_once_and_at_each_commit_after_reopening)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 5, 0);
    configure(db, NULL, 0, 3, 0);
    EXPECT_TEXT(log_of(db, NULL, 0), "5 4 3");
    TRANSACT(db, NULL, bough_tag_create(txn, "v", "3"));
    db = reopen_store(db, NULL);
    commit_series(db, NULL, 6, 8, 0);
    EXPECT_TEXT(log_of(db, NULL, 0), "8 7 6 3");
    TRANSACT(db, NULL, bough_tag_delete(txn, "v"));
    prune(db, NULL, 0, 0);
    EXPECT_TEXT(log_of(db, NULL, 0), "8 7 6");
    configure(db, NULL, 0, 0, 0);
    commit_series(db, NULL, 9, 9, 0);
    EXPECT_TEXT(log_of(db, NULL, 0), "9 8 7 6");
    close_store(db);
}

static void change_one_row(bough_db *db, const char *branch, int round)
{
    bough_txn *txn = begin_write(db, branch);
    OK(put_rows(open_bucket(txn, "b"), ROWS(1, .first = round * 7919 % 3000, .seed = round)));
    OK(bough_commit_create(txn, "one row", 0, NULL));
    OK(bough_txn_commit(txn));
    test_clock.now += SECOND;
}

/* By count, by time, and with every change made on a short-lived branch. */
TEST_EACH(retention_holds_the_size_flat, 3)
{
    uint64_t settled = 0;
    bough_db *db = open_timed();
    fill(db, NULL, ROWS(3000));
    commit(db, NULL, "");
    configure(db, NULL, 0, _i == 1 ? 0 : 100, _i == 1 ? 100 * SECOND : 0);
    for (int round = 1; round <= 4000; round++) {
        if (_i == 2)
            create_branch(db, "work", NULL);
        change_one_row(db, _i == 2 ? "work" : NULL, round);
        if (_i == 2) {
            merge(db, "main", "work");
            TRANSACT(db, NULL, bough_branch_delete(txn, "work"));
        }
        if (round == 1000)
            settled = used_pages(db);
    }
    EXPECT_AT_MOST(used_pages(db), settled + settled / 20);
    EXPECT_WITHIN(log_length(db, NULL), 100, _i == 2 ? 220 : 110);
    close_store(db);
}

TEST(pruning_frees_only_what_no_survivor_shares)
{
    bough_db *db = open_store(NULL);
    for (int i = 0; i < 6; i++) {
        fill(db, NULL, ROWS(3000 - 500 * i, .seed = i));
        commit(db, NULL, "");
    }
    TRANSACT(db, NULL, bough_tag_create(txn, "first", "1"));
    uint64_t before = used_pages(db);
    EXPECT_EQUAL(prune(db, NULL, 1, 0), 4);
    EXPECT_AT_MOST(used_pages(db), before * 3 / 5);
    expect_filled(db, "first", ROWS(3000));
    bough_txn *txn = begin_read(db, NULL);
    for (int i = 0; i < 6; i++)
        expect_rows(open_bucket(txn, "b"), ROWS(500, .first = 500 * i, .seed = 5 - i));
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_clock_that_restarts_at_1970_neither_reorders_history_nor_wipes_it)
{
    bough_db *db = open_timed();
    configure(db, NULL, 0, 0, DAY);
    commit_series(db, NULL, 1, 5, HOUR);
    test_clock.now = 0;
    commit_series(db, NULL, 6, 7, SECOND);
    EXPECT_EQUAL(describe(db, "7")->commit.time, MARCH_FIRST + 4 * HOUR);
    test_clock.now = MARCH_FIRST + 6 * HOUR;
    commit_series(db, NULL, 8, 8, HOUR);
    EXPECT_TEXT(log_of(db, NULL, 0), "8 7 6 5 4 3 2 1");
    EXPECT_STATE(db, "main@2026-03-01T03:30:00Z", "k=4");
    /* Commits 6 and 7 may have been made at any time up to 8. */
    EXPECT_STATE(db, "main@2026-03-01T05:00:00Z", "k=5");
    EXPECT_STATE(db, "main@2026-03-01T06:00:00Z", "k=8");
    close_store(db);
}

TEST(a_clock_that_leaps_ahead_costs_at_most_a_quarter_of_the_history)
{
    bough_db *db = open_timed();
    configure(db, NULL, 0, 0, 40 * HOUR);
    commit_series(db, NULL, 1, 60, HOUR);
    EXPECT_WITHIN(log_length(db, NULL), 40, 44);
    test_clock.now += 36500 * DAY;
    prune(db, NULL, 0, 0);
    commit_series(db, NULL, 61, 61, HOUR);
    EXPECT_AT_LEAST(log_length(db, NULL), 30);
    close_store(db);
}

TEST(after_a_leap_is_corrected_times_are_right_again)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 3, HOUR);
    test_clock.now += 3650 * DAY;
    commit_series(db, NULL, 4, 5, HOUR);
    test_clock.now -= 3650 * DAY;
    commit_series(db, NULL, 6, 8, HOUR);
    EXPECT_TEXT(log_of(db, NULL, 0), "8 7 6 5 4 3 2 1");
    EXPECT_EQUAL(describe(db, "6")->commit.time, MARCH_FIRST + 5 * HOUR);
    EXPECT_STATE(db, "main@2026-03-01T04:30:00Z", "k=3");
    EXPECT_STATE(db, "main@2026-03-01T06:30:00Z", "k=7");
    EXPECT_STATE(db, "main@2099-01-01T00:00:00Z", "k=8");
    close_store(db);
}

TEST(a_device_that_always_boots_in_1970_still_expires_its_history)
{
    bough_db *db = open_timed();
    configure(db, NULL, 0, 0, 20 * HOUR);
    for (int boot = 0; boot < 10; boot++) {
        test_clock.now = 0;
        commit_series(db, NULL, 10 * boot, 10 * boot + 9, HOUR);
    }
    EXPECT_WITHIN(log_length(db, NULL), 20, 28);
    close_store(db);
}

TEST(the_extremes_of_a_clock_and_of_the_limits_do_no_harm)
{
    static const int64_t readings[] = {INT64_MIN, INT64_MAX, -1, INT64_MAX, INT64_MIN, 0};
    bough_db *db = open_timed();
    configure(db, NULL, 0, UINT64_MAX, UINT64_MAX);
    for (int i = 0; i < COUNT_OF(readings); i++) {
        test_clock.now = readings[i];
        commit(db, NULL, format("k=%d", i));
    }
    EXPECT_TEXT(log_of(db, NULL, 0), "6 5 4 3 2 1");
    close_store(db);
}
