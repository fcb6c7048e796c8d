/* Every version of Bough must pass this as it stands, on the files in 1.0/ as they stand. */
#include "fixtures.h"
#include "listing.h"
#include "reader.h"
#include "versions.h"

static void expect_counting(bough_bucket *bucket, const char *key, size_t size)
{
    bough_slice value;
    OK(bough_get(bucket, text(key), &value));
    EXPECT_EQUAL(value.size, size);
    for (size_t i = 0; i < size; i++)
        EXPECT_EQUAL(((const uint8_t *)value.data)[i], i % 251);
}

static int note_branch(void *to, const bough_branch *branch)
{
    note(to, "%s:%d%s%s", branch->name, (int)branch->origin, branch->uncommitted ? "*" : "",
         branch->settings->flags == BOUGH_AUTO_COMMIT && branch->settings->keep_commits == 2
             ? "(keeps 2)"
             : "");
    return BOUGH_OK;
}

/* What the listing leaves out: the commits without a name, and the graph. */
static void expect_history(bough_db *db)
{
    EXPECT_TEXT(log_of(db, "v2", BOUGH_WITH_PRUNED), "10 9 8 7 6 5 [4] [2] 1");
    EXPECT_TEXT(log_of(db, "auto", 0), "13 12 7 6 5 1");
    EXPECT_TEXT(describe(db, "9")->parents.text, "8 7");
    EXPECT_TEXT(describe(db, "9")->message, "Merge side");
    EXPECT_STATE(db, "5", "=nameless blank= k=5 empty/");
    EXPECT_STATE(db, "v2~8", "=nameless blank= k=1 empty/");
    FAILS(BOUGH_PRUNED, try_revision(db, "3"));
    FAILS(BOUGH_PRUNED, try_revision(db, "11"));
    expect_value(db, "v2@2026-03-01T06:30:00Z", "b", "k", "6");
    expect_value(db, "7", "side", "k", "7");
    expect_value(db, "8", "b", "k", "8");
    expect_value(db, "9", "side", "k", "7");
    expect_value(db, "12", "b", "k", "12");
    bough_txn *txn = begin_read(db, "v2");
    expect_counting(open_bucket(txn, "large"), "direct", 5000);
    expect_counting(open_bucket(txn, "large"), "indirect", 12500);
    expect_counting(open_bucket(txn, "large"), "logged", 4500);
    bough_txn_abort(txn);
}

static void expect_everything(bough_db *db)
{
    notes branches = {0};
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_branch_list(txn, note_branch, &branches));
    bough_txn_abort(txn);
    EXPECT_TEXT(branches.text, "auto:7(keeps 2) fix:1 main:0* side:6*");
    expect_same_listing(listing_by_library(db), load("store.txt"));
    expect_history(db);
}

TEST(the_files_are_the_ones_that_were_made)
{
    EXPECT_EQUAL(fixtures_checksum(), 0x8b73c90b);
}

TEST(the_store_is_read_and_checked_without_a_write)
{
    bough_db *db = open_copy(BOUGH_READ_ONLY);
    EXPECT_AT_LEAST(stats_of(db).log_pages_used, 2);
    expect_everything(db);
    close_store(db);
    EXPECT(file_digest(STORE) == file_digest(fixture("store")));
}

TEST(the_store_has_something_of_each_part_of_the_format)
{
    expect_same_listing(listing_by_reader(fixture("store")), load("store.txt"));
    EXPECT_EQUAL(reader_tally.operations, (1 << 14) - 2);
    EXPECT_EQUAL(reader_tally.node_levels, 3);
    EXPECT_EQUAL(reader_tally.overflow_levels, 3);
    EXPECT(reader_tally.changes && reader_tally.split_records && reader_tally.shared_blocks);
}

TEST(the_log_is_written_into_the_tree_and_the_file_compacted)
{
    bough_db *db = open_copy(0);
    OK(bough_checkpoint(db));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    db = reopen_store(db, NULL);
    expect_everything(db);
    close_store(db);
}

TEST(the_store_is_upgraded_whole_and_goes_back)
{
    uint64_t commits;
    bough_db *db = open_copy(0);
    EXPECT_EQUAL(stats_of(db).format, 1);
    char *before = commits_by_library(db, 13);
    OK(bough_upgrade(db, NULL, NULL, &commits));
    EXPECT_AT_LEAST(commits, 11);
    db = reopen_store(db, NULL);
    EXPECT_EQUAL(stats_of(db).format, 2);
    expect_everything(db);
    expect_same_listing(commits_by_reader(STORE), strdup(before));
    EXPECT(reader_tally.packed_commits > 0);
    OK(bough_backup_as(db, "back", 1, NULL, NULL));
    close_store(db);
    EXPECT(rename("back", STORE) == 0);
    db = open_store(NULL);
    EXPECT_EQUAL(stats_of(db).format, 1);
    expect_everything(db);
    expect_same_listing(commits_by_reader(STORE), before);
    close_store(db);
}

TEST(work_goes_on_in_the_store)
{
    bough_db *db = open_copy(0);
    EXPECT_EQUAL(commit(db, "side", "side/l=new"), 14);
    commit(db, NULL, "");
    EXPECT_EQUAL(merge(db, "main", "side").merged, 2);
    db = reopen_store(db, NULL);
    expect_value(db, "main", "side", "k", "uncommitted");
    expect_history(db);
    TRANSACT(db, NULL, bough_branch_delete(txn, "auto"));
    TRANSACT(db, NULL, bough_tag_delete(txn, "v2"));
    EXPECT_AT_LEAST(prune(db, "main", 1, 0), 5);
    expect_value(db, "main", "side", "l", "new");
    close_store(db);
}

TEST(the_bundle_is_received)
{
    bough_db *db = open_copy(0);
    bough_receive_result result = receive_bundle(db);
    EXPECT(result.created && result.commits_added == 4 && result.tags_added == 1);
    expect_same_listing(listing_by_library(db), load("sender.txt"));
    EXPECT_TEXT(log_of(db, "v3", BOUGH_WITH_PRUNED), "18 17 16 15 [14] 10 9 8 7 6 5 [4] [2] 1");
    EXPECT_TEXT(describe(db, "v3")->parents.text, "17 16");
    expect_value(db, "v3~2", "b", "k", "15");
    close_store(db);
}
