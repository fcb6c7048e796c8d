/* What transactions that overlap see of each other. One thread interleaves them. */
#include "support.h"

static bough_db *open_with(const char *edits)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, edits);
    return db;
}

static bough_txn *begin_watcher(bough_db *db, int concurrent)
{
    return concurrent ? begin_concurrent(db, NULL) : begin_read(db, NULL);
}

TEST_EACH(there_are_no_dirty_reads, 4)
{
    bough_db *db = open_with("k=1");
    bough_txn *writer = _i & 2 ? begin_concurrent(db, NULL) : begin_write(db, NULL);
    apply(writer, "k=2 x/k=1");
    bough_txn *watcher = begin_watcher(db, _i & 1);
    EXPECT_CONTENTS(watcher, "k=1");
    bough_txn_abort(writer);
    OK(bough_txn_commit(watcher));
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
}

TEST_EACH(reads_are_repeatable, 2)
{
    bough_db *db = open_with("k=1 x/k=1");
    bough_txn *watcher = begin_watcher(db, _i);
    OK(bough_get(open_bucket(watcher, "b"), text("k"), NULL));
    edit(db, NULL, "k=2 x/k=2");
    OK(bough_checkpoint(db));
    edit(db, NULL, "-k -x/");
    EXPECT_CONTENTS(watcher, "k=1 x/k=1");
    OK(bough_txn_commit(watcher));
    close_store(db);
}

TEST_EACH(there_are_no_phantoms, 2)
{
    bough_db *db = open_with("a=1 z=1");
    bough_txn *watcher = begin_watcher(db, _i);
    EXPECT_CONTENTS(watcher, "a=1 z=1");
    edit(db, NULL, "m=1 x/k=1");
    EXPECT_CONTENTS(watcher, "a=1 z=1");
    bough_txn_abort(watcher);
    close_store(db);
}

static const struct {
    const char *first, *second;
    int code;
    const char *result;
} races[] = {
    {"k=1", "k=2 other=1", BOUGH_CONFLICT, "j=0 k=1"},
    {"k=1", "k=1", BOUGH_CONFLICT, "j=0 k=1"},
    {"k=1", "k=0", BOUGH_CONFLICT, "j=0 k=1"},
    {"j=1 k=0", "j=0 k=1", BOUGH_CONFLICT, "j=1 k=0"},
    {"k=1", "-k", BOUGH_CONFLICT, "j=0 k=1"},
    {"-k", "k=2", BOUGH_CONFLICT, "j=0"},
    {"-k", "-k", BOUGH_CONFLICT, "j=0"},
    {"n=1", "n=2", BOUGH_CONFLICT, "j=0 k=0 n=1"},
    {"x/k=1", "x/k=2", BOUGH_CONFLICT, "j=0 k=0 x/k=1"},
    {"k=1", "j=2", BOUGH_OK, "j=2 k=1"},
    {"-k", "-j n=1 n=2", BOUGH_OK, "n=2"},
    {"k=1", "x/k=2", BOUGH_OK, "j=0 k=1 x/k=2"},
    {"x/a=1", "x/b=2", BOUGH_OK, "j=0 k=0 x/a=1 x/b=2"},
    {"k=1", "", BOUGH_OK, "j=0 k=1"},
};

TEST_EACH(the_first_to_commit_wins_and_no_update_is_lost, 2 * COUNT_OF(races))
{
    bough_db *db = open_with("j=0 k=0");
    bough_txn *second = begin_concurrent(db, NULL);
    bough_txn *first = _i % 2 ? begin_concurrent(db, NULL) : begin_write(db, NULL);
    apply(second, races[_i / 2].second);
    apply(first, races[_i / 2].first);
    OK(bough_txn_commit(first));
    FAILS(races[_i / 2].code, bough_txn_commit(second));
    EXPECT_STATE(db, NULL, races[_i / 2].result);
    db = reopen_store(db, NULL);
    bough_txn *retry = begin_concurrent(db, NULL);
    EXPECT_CONTENTS(retry, races[_i / 2].result);
    apply(retry, "k=3");
    OK(bough_txn_commit(retry));
    close_store(db);
}

TEST(concurrent_transactions_allow_write_skew)
{
    bough_db *db = open_with("a=on b=on");
    bough_txn *one = begin_concurrent(db, NULL), *two = begin_concurrent(db, NULL);
    EXPECT_CONTENTS(one, "a=on b=on");
    EXPECT_CONTENTS(two, "a=on b=on");
    apply(one, "a=off");
    apply(two, "b=off");
    OK(bough_txn_commit(one));
    OK(bough_txn_commit(two));
    EXPECT_STATE(db, NULL, "a=off b=off");
    close_store(db);
}

TEST(one_key_on_two_branches_is_no_conflict)
{
    bough_db *db = open_with("k=0");
    create_branch(db, "side", NULL);
    bough_txn *one = begin_concurrent(db, "main"), *two = begin_concurrent(db, "side");
    apply(one, "k=1");
    apply(two, "k=2");
    OK(bough_txn_commit(one));
    OK(bough_txn_commit(two));
    EXPECT_STATE(db, "main", "k=1");
    EXPECT_STATE(db, "side", "k=2");
    close_store(db);
}

TEST_EACH(a_bucket_or_branch_that_went_away_is_a_conflict, 4)
{
    bough_db *db = open_with("k=0");
    create_branch(db, "side", NULL);
    bough_txn *late = begin_concurrent(db, "side");
    apply(late, "new=1");
    if (_i < 2)
        TRANSACT(db, "side", _i ? bough_bucket_rename(txn, "b", "c") : bough_bucket_drop(txn, "b"));
    else
        TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    if (_i == 3)
        create_branch(db, "side", NULL);
    FAILS(BOUGH_CONFLICT, bough_txn_commit(late));
    close_store(db);
}

TEST(a_rollback_to_older_pages_is_a_conflict)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=old");
    commit(db, NULL, "k=new");
    bough_txn *late = begin_concurrent(db, NULL);
    apply(late, "k=newer");
    TRANSACT(db, NULL, bough_rollback(txn, "main~1", 0));
    FAILS(BOUGH_CONFLICT, bough_txn_commit(late));
    EXPECT_STATE(db, NULL, "k=old");
    close_store(db);
}

TEST_EACH(large_values_conflict_only_if_their_bytes_changed, 2)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(2, .size = 30000));
    bough_txn *late = begin_concurrent(db, NULL);
    OK(bough_put_stream(open_bucket(late, "b"), key_of(0), pattern_read, &(pattern_source){9000},
                        0));
    fill(db, NULL, ROWS(2, .size = 30000, .seed = _i));
    OK(bough_checkpoint(db));
    FAILS(_i ? BOUGH_CONFLICT : BOUGH_OK, bough_txn_commit(late));
    bough_txn *txn = begin_read(db, NULL);
    expect_rows(open_bucket(txn, "b"), ROWS(1, .size = _i ? 30000 : 9000, .seed = _i));
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_write_that_was_rolled_back_cannot_conflict)
{
    bough_db *db = open_with("k=0");
    bough_txn *late = begin_concurrent(db, NULL);
    uint64_t savepoint;
    apply(late, "kept=1");
    OK(bough_savepoint(late, &savepoint));
    apply(late, "k=2");
    OK(bough_savepoint_rollback(late, savepoint));
    edit(db, NULL, "k=1");
    OK(bough_txn_commit(late));
    EXPECT_STATE(db, NULL, "k=1 kept=1");
    close_store(db);
}

TEST(a_write_past_one_record_is_too_big_and_the_rest_can_commit)
{
    bough_db *db = open_store(OPTIONS(.log_bytes = 64 * KIB));
    bough_txn *txn = begin_concurrent(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    FAILS(BOUGH_TOO_BIG, put_rows(bucket, ROWS(1, .size = MIB)));
    FAILS(BOUGH_TOO_BIG,
          bough_put_stream(bucket, text("k"), pattern_read, &(pattern_source){MIB}, 0));
    FAILS(BOUGH_TOO_BIG, put_rows(bucket, ROWS(10000)));
    uint64_t count = count_of(bucket);
    EXPECT_WITHIN(count, 50, 64 * KIB / 116);
    OK(bough_txn_commit(txn));
    expect_filled(db, NULL, ROWS(count));
    close_store(db);
}

TEST(a_snapshot_survives_deletion_pruning_and_compaction)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(4000));
    commit(db, NULL, "");
    create_branch(db, "side", NULL);
    fill(db, "side", ROWS(4000, .seed = 1));
    fill(db, NULL, ROWS(4000, .seed = 2));
    bough_txn *readers[] = {begin_read(db, "main~0"), begin_read(db, "side"), begin_read(db, NULL)};
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    commit(db, NULL, "-b/");
    TRANSACT(db, NULL, bough_prune(txn, 1, 0, NULL));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    for (int round = 0; round < 3; round++)
        fill(db, NULL, ROWS(4000, .seed = 3 + round));
    for (int i = 0; i < 3; i++) {
        expect_only_rows(open_bucket(readers[i], "b"), ROWS(4000, .seed = i));
        bough_txn_abort(readers[i]);
    }
    close_store(db);
}

TEST(ten_thousand_readers_are_open_at_once)
{
    static bough_txn *readers[10000];
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_EVENTUAL, .cache_bytes = MIB));
    for (int i = 0; i < 10000; i++) {
        if (i % 20 == 0)
            edit(db, NULL, format("k=%d", i / 20));
        readers[i] = begin_read(db, NULL);
    }
    EXPECT_EQUAL(stats_of(db).readers, 10000);
    for (int turn = 0; turn < 10000; turn++) {
        int i = turn * 7 % 10000;
        EXPECT_CONTENTS(readers[i], format("k=%d", i / 20));
        bough_txn_abort(readers[i]);
        if (turn % 100 == 0)
            edit(db, NULL, format("k=late%d", turn));
    }
    EXPECT_EQUAL(stats_of(db).readers, 0);
    close_store(db);
}

TEST_EACH(a_long_reader_holds_only_its_own_snapshot, 2)
{
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_STRICT));
    fill(db, NULL, ROWS(3000));
    uint64_t snapshot = used_pages(db);
    bough_db *other = _i ? open_store(OPTIONS(.flags = BOUGH_READ_ONLY)) : NULL;
    bough_txn *reader = begin_read(other ? other : db, NULL);
    uint64_t epoch = stats_of(db).epoch;
    for (int round = 1; round <= 30; round++)
        fill(db, NULL, ROWS(3000, .seed = round));
    bough_stats stats = stats_of(db);
    EXPECT_AT_MOST(stats.file_pages, 3 * snapshot + 128);
    EXPECT_WITHIN(stats.pinned_pages, snapshot - 8, snapshot + 8);
    EXPECT_WITHIN(stats.oldest_pin, epoch - 1, epoch + 1);
    expect_only_rows(open_bucket(reader, "b"), ROWS(3000));
    bough_txn_abort(reader);
    OK(bough_close(other));
    edit(db, NULL, "k=1");
    EXPECT_EQUAL(stats_of(db).pinned_pages + stats_of(db).oldest_pin, 0);
    close_store(db);
}
