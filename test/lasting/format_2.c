/* Every later version of Bough must pass this as it stands, on the files in format-2/. */
#include "fixtures.h"
#include "listing.h"
#include "primitives.h"
#include "reader.h"
#include "versions.h"

enum { LAST_COMMIT = 75 };

/* Of a listing of every commit's data, which it frees. */
static void expect_commits(char *listing)
{
    EXPECT_EQUAL(castagnoli(0, (uint8_t *)listing, strlen(listing)), 0x55ed90fe);
    free(listing);
}

static void expect_everything(bough_db *db)
{
    expect_same_listing(listing_by_library(db), load("store.txt"));
    expect_commits(commits_by_library(db, LAST_COMMIT));
    expect_value(db, "1", "b", "k", "1");
    expect_value(db, "40", "b", "k", "40");
    expect_value(db, "69", "side", "k", "69");
    FAILS(BOUGH_PRUNED, try_revision(db, "5"));
    EXPECT_TEXT(describe(db, "72")->parents.text, "71 70");
    EXPECT_TEXT(describe(db, "72")->message, "Merge side");
}

TEST(the_files_are_the_ones_that_were_made)
{
    EXPECT_EQUAL(fixtures_checksum(), 0x58db5da9);
}

TEST(the_store_is_read_and_checked_without_a_write)
{
    bough_db *db = open_copy(BOUGH_READ_ONLY);
    EXPECT(stats_of(db).format == 2 && stats_of(db).log_pages_used > 0);
    expect_everything(db);
    close_store(db);
    EXPECT(file_digest(STORE) == file_digest(fixture("store")));
}

TEST(the_store_has_something_of_each_part_of_the_format)
{
    expect_same_listing(listing_by_reader(fixture("store")), load("store.txt"));
    expect_commits(commits_by_reader(fixture("store")));
    EXPECT(reader_tally.implied_children && reader_tally.implied_lines &&
           reader_tally.implied_uids);
    EXPECT(reader_tally.stubs && reader_tally.marks && reader_tally.carriers);
    EXPECT(reader_tally.separators && reader_tally.most_undos_in_a_run > 20);
    EXPECT_EQUAL(reader_tally.value_forms, 15);
}

TEST(its_upgrade_is_finished_and_work_goes_on)
{
    uint64_t commits;
    bough_db *db = open_copy(0);
    OK(bough_upgrade(db, NULL, NULL, &commits));
    EXPECT_EQUAL(commits, 2);
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    db = reopen_store(db, NULL);
    expect_everything(db);
    create_branch(db, "old", "40");
    EXPECT_EQUAL(commit(db, "old", "l=new"), LAST_COMMIT + 1);
    EXPECT_EQUAL(merge(db, "main", "old").merged, 1);
    EXPECT_AT_LEAST(prune(db, "main", 1, 0), 50);
    expect_value(db, "main", "b", "l", "new");
    close_store(db);
}

TEST(the_bundle_is_received)
{
    bough_db *db = open_copy(0);
    bough_receive_result result = receive_bundle(db);
    EXPECT(result.created && result.commits_added == 2 && result.tags_added == 1);
    expect_same_listing(listing_by_library(db), load("sender.txt"));
    close_store(db);
}
