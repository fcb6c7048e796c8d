/* docs/format-2.md is enough to read every commit. Each history is made in both formats, and in
 * format 2 the test fails unless the reader met the structures that the history is meant to have.
 */
#include "listing.h"
#include "reader.h"
#include "versions.h"

#define FORMAT (_i + 1)
#define EXPECT_MET(fact) EXPECT((fact) == (FORMAT == 2))

static bough_db *open_in_format(int number)
{
    return open_store(OPTIONS(.durability = BOUGH_EVENTUAL, .format = number));
}

/* With the log, unless retention is in it, and then from a checkpoint. */
static void expect_agreement(bough_db *db, uint64_t last, bool with_log)
{
    if (with_log)
        expect_same_listing(commits_by_reader(STORE), commits_by_library(db, last));
    OK(bough_checkpoint(db));
    expect_same_listing(commits_by_reader(STORE), commits_by_library(db, last));
    expect_same_listing(listing_by_reader(STORE), listing_by_library(db));
}

static uint64_t change_keys(bough_db *db, const char *branch, int count, int keys)
{
    static uint64_t seed = 1;
    uint64_t id = 0;
    for (int i = 0; i < count; i++) {
        const int key = (int)(next_random(&seed) % keys);
        id = commit(db, branch, format("k%d=%d", key, (int)(next_random(&seed) % 1000)));
    }
    return id;
}

static uint64_t commit_value(bough_db *db, bough_slice key, bough_slice value)
{
    uint64_t id;
    bough_txn *txn = begin_write(db, NULL);
    OK(bough_put(create_bucket(txn, "b"), key, value, 0));
    OK(bough_commit_create(txn, NULL, BOUGH_ALLOW_EMPTY, &id));
    OK(bough_txn_commit(txn));
    return id;
}

TEST_EACH(a_long_chain_is_read_and_its_merged_runs_match_its_undos, 2)
{
    bough_db *db = open_in_format(FORMAT);
    expect_agreement(db, change_keys(db, NULL, FORMAT == 2 ? 1400 : 200, 12), true);
    EXPECT_MET(reader_tally.most_undos_in_a_run > 256);
    EXPECT_MET(reader_tally.implied_children && reader_tally.implied_lines &&
               reader_tally.implied_uids);
    close_store(db);
}

TEST_EACH(runs_are_read_in_the_middle_of_their_merge, 2)
{
    bough_db *db = open_in_format(FORMAT);
    uint64_t last = 0;
    for (int i = 0; i < (FORMAT == 2 ? 100 : 10) && !reader_tally.unfinished_merges; i++) {
        fill(db, NULL, ROWS(i % 3 ? 64 : 128, .size = 4, .seed = i));
        last = commit(db, NULL, "");
        OK(bough_checkpoint(db));
        free(listing_by_reader(STORE));
    }
    expect_agreement(db, last, false);
    EXPECT_MET(reader_tally.unfinished_merges && reader_tally.undos_as_runs);
    close_store(db);
}

TEST_EACH(joined_chains_and_tags_in_the_middle_are_read, 2)
{
    bough_db *db = open_in_format(FORMAT);
    uint64_t last = change_keys(db, NULL, 10, 20);
    for (int round = 0; round < 8; round++) {
        create_branch(db, "side", NULL);
        change_keys(db, "side", 3, 20);
        create_branch(db, "inner", "side");
        commit(db, "inner", format("new%d/k=1 empty%d/", round, round));
        change_keys(db, "side", 2, 20);
        merge(db, "side", "inner");
        change_keys(db, NULL, round % 3, 20);
        merge(db, "main", "side");
        TRANSACT(db, NULL, bough_branch_delete(txn, "inner"));
        TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
        TRANSACT(db, NULL, bough_tag_create(txn, format("t%d", round), "main~2"));
        if (round % 2)
            TRANSACT(db, NULL,
                     bough_bucket_rename(txn, format("new%d", round), format("b%d", round)));
        last = commit(db, NULL, format("-empty%d/", round));
        expect_agreement(db, last, true);
        db = reopen_store(db, OPTIONS(.durability = BOUGH_EVENTUAL));
    }
    TRANSACT(db, NULL, bough_rollback(txn, "main~1", 0));
    TRANSACT(db, NULL, bough_tag_delete(txn, "t3"));
    expect_agreement(db, last, true);
    EXPECT_MET(reader_tally.carriers == 3 && reader_tally.marks & 2);
    close_store(db);
}

TEST_EACH(a_history_with_pruned_gaps_is_read, 2)
{
    bough_db *db = open_in_format(FORMAT);
    for (int round = 0; round < 3; round++) {
        change_keys(db, NULL, 110, 12);
        TRANSACT(db, NULL, bough_tag_create(txn, format("t%d", round), "main~50"));
        const uint64_t last = change_keys(db, NULL, 60, 12);
        EXPECT(prune(db, NULL, 70, 0) > 0);
        expect_agreement(db, last, false);
    }
    EXPECT(reader_tally.stubs > 0);
    EXPECT_MET(reader_tally.stale_entries && reader_tally.marks & 1);
    close_store(db);
}

TEST_EACH(long_keys_full_of_zeros_are_read, 2)
{
    bough_db *db = open_in_format(FORMAT);
    uint8_t key[BOUGH_MAX_KEY] = {0};
    uint64_t last = 0;
    for (int i = 0; i < 300; i++) {
        const size_t size = (size_t[]){0, 1, 490, 500, 501, 502, 1023, 1024}[i % 8];
        memset(key, 0, sizeof key);
        if (size > 400)
            pattern_fill(key + size - 24, 24, i % 40, 0);
        last = commit_value(db, (bough_slice){key, size}, key_of(i));
    }
    expect_agreement(db, last, true);
    EXPECT_MET(reader_tally.separators && reader_tally.cut_separators);
    close_store(db);
}

TEST_EACH(values_are_read_from_deltas_and_payloads, 2)
{
    static uint8_t value[20000];
    bough_db *db = open_in_format(FORMAT);
    uint64_t last = 0, seed = 1;
    size_t size = sizeof value;
    pattern_fill(value, size, 0, 0);
    for (int i = 0; i < 60; i++) {
        const size_t at = next_random(&seed) % 9000;
        if (i % 4 < 2)
            pattern_fill(value + at, i % 4 ? 900 : 5, i, 0);
        else if (i % 4 == 2)
            memmove(value + at, value + at + 3000, 5000);
        else
            size = sizeof value - at;
        commit_value(db, text("large"), (bough_slice){value, size});
        last = commit_value(db, text("other"), (bough_slice){value + at, i % 3 * 200});
    }
    expect_agreement(db, last, true);
    EXPECT_MET(reader_tally.value_forms == 15 && reader_tally.backward_copies);
    close_store(db);
}
