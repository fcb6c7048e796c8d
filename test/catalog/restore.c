/* Going back: discard, rollback and restore. */
#include "versions.h"

TEST_EACH(discard_returns_to_the_head_and_frees_the_work, 2)
{
    bough_db *db = open_store(NULL);
    if (_i)
        commit(db, NULL, "k=1");
    uint64_t before = used_pages(db);
    fill(db, NULL, ROWS(3000));
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "x/k=1");
    OK(bough_discard(txn));
    OK(bough_discard(txn));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, _i ? "k=1" : "");
    EXPECT_AT_MOST(used_pages(db), before + 4);
    close_store(db);
}

TEST(rollback_deletes_the_abandoned_commits_that_nothing_needs)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 5, HOUR);
    create_branch(db, "kept", "3");
    TRANSACT(db, NULL, bough_rollback(txn, "main~3", 0));
    EXPECT_STATE(db, NULL, "k=2");
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "4"));
    commit_series(db, NULL, 6, 7, HOUR);
    commit_series(db, "kept", 8, 8, HOUR);
    EXPECT_TEXT(log_of(db, "main", 0), "7 6 2 1");
    EXPECT_TEXT(log_of(db, "kept", 0), "8 3 2 1");
    EXPECT_STATE(db, "main~1", "k=6");
    EXPECT_STATE(db, "kept~1", "k=3");
    EXPECT_STATE(db, "main@2026-03-01T04:00:00Z", "k=2");
    close_store(db);
}

TEST(rollback_is_refused_over_uncommitted_work_unless_forced)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 2, 0);
    edit(db, NULL, "work=1");
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_UNCOMMITTED, bough_rollback(txn, "1", 0));
    FAILS(BOUGH_UNCOMMITTED, bough_rollback(txn, "2", 0));
    EXPECT_CONTENTS(txn, "k=2 work=1");
    OK(bough_rollback(txn, "1", BOUGH_FORCE));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
}

TEST(rollback_goes_only_to_an_ancestor_by_either_parent)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    create_branch(db, "side", NULL);
    commit(db, "side", "s=1");
    commit(db, "main", "m=1");
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_INVALID, bough_rollback(txn, "side", BOUGH_FORCE));
    OK(bough_merge(txn, "side", NULL, NULL));
    OK(bough_rollback(txn, "side", 0));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "k=1 s=1");
    EXPECT_TEXT(log_of(db, NULL, 0), "2 1");
    close_store(db);
}

static const struct {
    const char *bucket, *key, *result;
} restores[] = {
    {NULL, NULL, "j=0 k=0 empty/ old/j=0 old/k=0"},
    {"b", NULL, "j=0 k=0 new/k=1"},
    {"old", NULL, "k=1 n=1 new/k=1 old/j=0 old/k=0"},
    {"empty", NULL, "k=1 n=1 empty/ new/k=1"},
    {"new", NULL, "k=1 n=1"},
    {"b", "k", "k=0 n=1 new/k=1"},
    {"b", "j", "j=0 k=1 n=1 new/k=1"},
    {"b", "n", "k=1 new/k=1"},
    {"b", "none", "k=1 n=1 new/k=1"},
    {"old", "k", "k=1 n=1 new/k=1 old/k=0"},
    {"new", "k", "k=1 n=1 new/"},
};

TEST_EACH(restore_brings_back_everything_a_bucket_or_a_key_as_a_new_change, COUNT_OF(restores))
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "j=0 k=0 empty/ old/j=0 old/k=0");
    commit(db, NULL, "-j k=1 -empty/ -old/ new/k=1");
    bough_slice key = text(restores[_i].key ? restores[_i].key : "");
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "n=1");
    FAILS(BOUGH_NOT_FOUND, bough_restore(txn, "1", "neither", key.size ? &key : NULL));
    OK(bough_restore(txn, "1", restores[_i].bucket, key.size ? &key : NULL));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, "main", restores[_i].result);
    EXPECT_STATE(db, "main~0", "k=1 new/k=1");
    close_store(db);
}

TEST(restoring_from_its_own_working_state_changes_nothing)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=1");
    OK(bough_restore(txn, NULL, NULL, NULL));
    OK(bough_restore(txn, "main", "b", &(bough_slice){"k", 1}));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
}

TEST_EACH(restored_data_outlives_the_state_that_it_came_from, 2)
{
    const rows data = _i ? ROWS(5000) : ROWS(12, .size = 90000);
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    create_branch(db, "side", NULL);
    fill(db, "side", data);
    fill(db, "main", ROWS(3000, .step = 3, .seed = 1));
    bough_txn *txn = begin_write(db, NULL);
    OK(bough_restore(txn, "side", NULL, NULL));
    bough_txn_abort(txn);
    TRANSACT(db, NULL, bough_restore(txn, "side", "b", NULL));
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    expect_filled(db, NULL, data);
    close_store(db);
}
