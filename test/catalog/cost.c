/* Versions cost what changed: counts of pages on a store too large to hide a scan in them. */
#include "versions.h"

enum { ENTRIES = 60000 }; /* some 1,800 pages, three levels deep */

static bough_db *open_large(void)
{
    bough_db *db = open_timed();
    fill(db, NULL, ROWS(ENTRIES));
    commit(db, NULL, "");
    return db;
}

static void change_twenty(bough_db *db, const char *branch, uint64_t first)
{
    fill(db, branch, ROWS(20, .first = first, .step = ENTRIES / 20, .seed = 1));
    commit(db, branch, "");
}

static bough_db *open_diverged(void)
{
    bough_db *db = open_large();
    create_branch(db, "side", NULL);
    change_twenty(db, "main", 0);
    change_twenty(db, "side", 1000);
    return reopen_store(db, NULL);
}

/* Counts since the store was opened, with a checkpoint. */
static void close_within(bough_db *db, uint64_t most_read, uint64_t most_written)
{
    OK(bough_checkpoint(db));
    EXPECT_AT_MOST(stats_of(db).pages_read, most_read);
    EXPECT_AT_MOST(stats_of(db).pages_written, most_written);
    close_store(db);
}

TEST(creating_a_branch_and_a_tag_touches_no_data)
{
    bough_db *db = open_diverged();
    create_branch(db, "new", NULL);
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", NULL));
    close_within(db, 12, 20 + stats_of(db).log_pages);
}

TEST(deleting_a_branch_costs_its_changes)
{
    bough_db *db = open_diverged();
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    close_within(db, 60, 16);
}

TEST(pruning_a_commit_costs_the_changes_after_it)
{
    bough_db *db = open_large();
    change_twenty(db, NULL, 0);
    db = reopen_store(db, NULL);
    EXPECT_EQUAL(prune(db, NULL, 1, 0), 1);
    close_within(db, 80, 16);
}

TEST(a_diff_reads_only_pages_that_differ)
{
    bough_db *db = open_diverged();
    bough_txn *txn = begin_read(db, NULL);
    bough_diff *diff;
    const bough_change *change;
    int count = 0;
    OK(bough_diff_open(txn, "1", "side", NULL, &diff));
    while (bough_diff_next(diff, &change) == BOUGH_OK)
        count++;
    EXPECT_EQUAL(count, 20);
    bough_txn_abort(txn);
    close_within(db, 100, 0);
}

TEST(a_merge_costs_the_changes_of_its_two_sides)
{
    bough_db *db = open_diverged();
    EXPECT_EQUAL(merge(db, "main", "side").merged, 20);
    close_within(db, 200, 60);
}

TEST(merging_many_changes_into_few_writes_only_the_few)
{
    bough_db *db = open_diverged();
    fill(db, "side", ROWS(ENTRIES / 2, .first = 1, .step = 2, .seed = 2));
    commit(db, "side", "");
    db = reopen_store(db, NULL);
    EXPECT_EQUAL(merge(db, "main", "side").merged, ENTRIES / 2 + 20);
    close_within(db, 4000, 80);
}

TEST(a_one_key_commit_keeps_at_most_24_kib)
{
    bough_db *db = open_large();
    uint64_t before = used_pages(db);
    for (int i = 0; i < 200; i++) {
        fill(db, NULL, ROWS(1, .first = i * 293, .seed = 1));
        commit(db, NULL, "");
    }
    EXPECT_AT_MOST((used_pages(db) - before) * BOUGH_PAGE_SIZE, 200 * 24 * KIB);
    close_store(db);
}

TEST(ten_thousand_idle_branches_cost_under_1_kib_each)
{
    counting_allocator memory;
    counting_allocator_init(&memory);
    bough_db *db = open_store(OPTIONS(.allocator = &memory.table));
    commit(db, NULL, "k=1");
    uint64_t pages = used_pages(db), bytes = memory.bytes;
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 10000; i++)
        OK(bough_branch_create(txn, format("device-%d", i), NULL));
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST((used_pages(db) - pages) * BOUGH_PAGE_SIZE, 10000 * KIB);
    EXPECT_AT_MOST(memory.bytes - bytes, 10000 * KIB);
    db = reopen_store(db, NULL);
    commit(db, "device-77", "k=2");
    close_within(db, 30, 30);
}

TEST(a_read_100_forks_deep_takes_no_more_pages_than_on_main)
{
    uint64_t reads[2];
    bough_db *db = open_large();
    for (int i = 1; i <= 100; i++) {
        create_branch(db, format("fork%d", i), i == 1 ? "main" : format("fork%d", i - 1));
        commit(db, format("fork%d", i), format("k=%d", i));
    }
    for (int deep = 0; deep < 2; deep++) {
        db = reopen_store(db, NULL);
        bough_txn *txn = begin_read(db, deep ? "fork100" : "main");
        uint64_t before = stats_of(db).pages_read;
        expect_rows(open_bucket(txn, "b"), ROWS(50, .step = 1000));
        reads[deep] = stats_of(db).pages_read - before;
        bough_txn_abort(txn);
    }
    EXPECT_AT_MOST(reads[1], reads[0] + 1);
    close_store(db);
}

static int count_version(void *count, const bough_commit *commit, const bough_slice *value)
{
    ++*(int *)count;
    return BOUGH_OK;
}

TEST(time_travel_and_key_history_do_not_walk_the_commits)
{
    int versions = 0;
    bough_db *db = open_timed();
    fill(db, NULL, ROWS(200));
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 5000; i++, test_clock.now += SECOND) {
        OK(put_rows(open_bucket(txn, "b"), ROWS(1, .first = i % 500 ? 199 : 0, .seed = i + 1)));
        OK(bough_commit_create(txn, NULL, 0, NULL));
    }
    OK(bough_txn_commit(txn));
    db = reopen_store(db, NULL);
    EXPECT_EQUAL(resolve(db, "main@2026-03-01T00:20:00Z"), 1201);
    EXPECT_EQUAL(resolve(db, "main~4000"), 1000);
    EXPECT_AT_MOST(stats_of(db).pages_read, 60);
    txn = begin_read(db, NULL);
    OK(bough_history(txn, "b", key_of(0), 0, 0, count_version, &versions));
    EXPECT_EQUAL(versions, 10);
    bough_txn_abort(txn);
    close_within(db, 300, 0);
}

static void commit_large(bough_db *db, const char *branch, const char *key, int seed)
{
    bough_txn *txn = begin_write(db, branch);
    OK(bough_put_stream(create_bucket(txn, "b"), text(key), pattern_read,
                        &(pattern_source){2 * MIB, seed}, 0));
    OK(bough_commit_create(txn, NULL, 0, NULL));
    OK(bough_txn_commit(txn));
}

static int count_conflict(void *count, const bough_conflict *conflict, const bough_slice **result)
{
    ++*(int *)count;
    return BOUGH_OK;
}

TEST(values_larger_than_the_cache_are_merged_picked_and_restored_within_it)
{
    counting_allocator memory;
    int conflicts = 0;
    bough_merge_options options = BOUGH_MERGE_OPTIONS_INIT;
    options.flags = BOUGH_NO_VALUES;
    options.on_conflict = count_conflict;
    options.context = &conflicts;
    counting_allocator_init(&memory);
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB, .allocator = &memory.table));
    commit_large(db, NULL, "k", 1);
    create_branch(db, "side", NULL);
    commit_large(db, "main", "k", 2);
    commit_large(db, "side", "k", 3);
    commit_large(db, "side", "l", 4);
    TRANSACT(db, "main", bough_merge(txn, "side", &options, NULL));
    TRANSACT(db, "side", bough_merge(txn, "2", NULL, NULL));
    TRANSACT(db, "main", bough_merge(txn, "side", &options, NULL)); /* over two bases */
    TRANSACT(db, "main", bough_revert(txn, "2", &options, NULL));
    TRANSACT(db, "main", bough_pick(txn, "3", &options, NULL));
    TRANSACT(db, "main", bough_restore(txn, "2", "b", &(bough_slice){"k", 1}));
    TRANSACT(db, "main", bough_restore(txn, "6", NULL, NULL));
    EXPECT_EQUAL(conflicts, 2);
    EXPECT_AT_MOST(memory.peak_bytes, MIB);
    close_store(db);
}
