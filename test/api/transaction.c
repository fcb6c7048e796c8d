/* Transactions and their savepoints. */
#include "support.h"

TEST(a_transaction_reads_its_own_writes_in_every_bucket)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "gone=1 k=1");
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "-gone k=2 x/k=3 y/");
    EXPECT_CONTENTS(txn, "k=2 x/k=3 y/");
    EXPECT_STATE(db, NULL, "gone=1 k=1");
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "k=2 x/k=3 y/");
    close_store(db);
}

TEST(an_abort_undoes_version_operations_too)
{
    bough_db *db = open_store(NULL);
    uint64_t head = commit(db, NULL, "k=1"), id;
    create_branch(db, "side", NULL);
    commit(db, "side", "s=1");
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=2 x/k=1");
    OK(bough_commit_create(txn, NULL, 0, NULL));
    OK(bough_merge(txn, "side", NULL, NULL));
    OK(bough_branch_delete(txn, "side"));
    OK(bough_tag_create(txn, "v1", NULL));
    OK(bough_prune(txn, 1, 0, NULL));
    bough_txn_abort(txn);

    txn = begin_read(db, NULL);
    FAILS(BOUGH_NOT_FOUND, bough_resolve(txn, "v1", &id));
    EXPECT_CONTENTS(txn, "k=1");
    OK(bough_txn_commit(txn));
    EXPECT_EQUAL(resolve(db, "main"), head);
    EXPECT_STATE(db, "side", "k=1 s=1");
    close_store(db);
}

TEST(aborting_a_transaction_larger_than_memory_leaks_no_page)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(2000));
    uint64_t before = used_pages(db);
    for (int round = 0; round < 3; round++) {
        bough_txn *txn = begin_write(db, NULL);
        OK(put_rows(open_bucket(txn, "b"), ROWS(6000, .seed = 1)));
        OK(bough_commit_create(txn, NULL, 0, NULL));
        OK(put_rows(open_bucket(txn, "b"), ROWS(10, .size = 50000)));
        bough_txn_abort(txn);
    }
    expect_filled(db, NULL, ROWS(2000));
    EXPECT_AT_MOST(used_pages(db), before + 2);
    close_store(db);
}

TEST(logged_transactions_survive_the_abort_of_one_that_flushed_them)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    for (int i = 0; i < 5; i++)
        fill(db, NULL, ROWS(20, .first = 20 * i));
    bough_txn *txn = begin_write(db, NULL);
    OK(put_rows(create_bucket(txn, "large"), ROWS(10000)));
    bough_txn_abort(txn);
    fill(db, NULL, ROWS(20, .first = 100));
    expect_filled(db, NULL, ROWS(120));
    close_store(db);
}

TEST(only_a_branch_can_be_written)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn;
    uint64_t id = commit(db, NULL, "k=1");
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", NULL));
    const char *fixed[] = {"v1", "main~0", "0", format("%d", (int)id), "main@2999-01-01T00:00:00Z"};
    for (int i = 0; i < COUNT_OF(fixed); i++) {
        FAILS(BOUGH_INVALID, bough_txn_begin(db, fixed[i], BOUGH_WRITE, &txn));
        FAILS(BOUGH_INVALID, bough_txn_begin(db, fixed[i], BOUGH_WRITE | BOUGH_CONCURRENT, &txn));
    }
    FAILS(BOUGH_NOT_FOUND, bough_txn_begin(db, "other", BOUGH_WRITE, &txn));
    edit(db, "main", "k=2");
    close_store(db);
}

TEST(a_second_writer_gets_busy_rather_than_a_deadlock)
{
    bough_db *db = open_store(OPTIONS(.busy_timeout_ms = 5));
    bough_txn *first = begin_write(db, NULL), *second;
    apply(first, "k=1");
    FAILS(BOUGH_BUSY, bough_txn_begin(db, NULL, BOUGH_WRITE, &second));
    FAILS(BOUGH_BUSY, bough_checkpoint(db));
    FAILS(BOUGH_BUSY, bough_compact(db, 0, NULL, NULL, NULL));
    OK(bough_sync(db));
    second = begin_concurrent(db, NULL);
    apply(second, "late=1");
    FAILS(BOUGH_BUSY, bough_txn_commit(second));
    OK(bough_txn_commit(first));
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
}

static uint64_t save(bough_txn *txn)
{
    uint64_t savepoint;
    OK(bough_savepoint(txn, &savepoint));
    return savepoint;
}

/* An ordinary writer or a concurrent one, on a store that has a log. */
static bough_txn *begin_either(bough_db **db, int concurrent)
{
    *db = open_store(NULL);
    for (int i = 0; i < 3; i++)
        edit(*db, NULL, format("k=%d", 2 - i));
    return concurrent ? begin_concurrent(*db, NULL) : begin_write(*db, NULL);
}

/* Also from the log, which must hold only what was kept. */
static void commit_and_expect(bough_db *db, bough_txn *txn, const char *state)
{
    bough_db *copy;
    EXPECT_CONTENTS(txn, state);
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, state);
    copy_file(STORE, "copy");
    OK(bough_open("copy", NULL, &copy));
    EXPECT_STATE(copy, NULL, state);
    OK(bough_close(copy));
    close_store(db);
}

TEST_EACH(rolling_back_keeps_the_savepoint_and_drops_later_ones, 2)
{
    bough_db *db;
    bough_txn *txn = begin_either(&db, _i);
    apply(txn, "k=1");
    uint64_t outer = save(txn);
    apply(txn, "k=2 x/k=1");
    uint64_t inner = save(txn);
    apply(txn, "-k");
    OK(bough_savepoint_rollback(txn, inner));
    EXPECT_CONTENTS(txn, "k=2 x/k=1");
    OK(bough_savepoint_rollback(txn, outer));
    EXPECT_CONTENTS(txn, "k=1");
    save(txn);
    FAILS(BOUGH_NOT_FOUND, bough_savepoint_rollback(txn, inner));
    FAILS(BOUGH_NOT_FOUND, bough_savepoint_release(txn, inner));
    apply(txn, "again=1");
    OK(bough_savepoint_rollback(txn, outer));
    apply(txn, "last=1");
    commit_and_expect(db, txn, "k=1 last=1");
}

TEST_EACH(releasing_keeps_the_changes_and_forgets_later_savepoints, 2)
{
    bough_db *db;
    bough_txn *txn = begin_either(&db, _i);
    uint64_t outer = save(txn);
    apply(txn, "k=1");
    uint64_t inner = save(txn);
    apply(txn, "x=1");
    OK(bough_savepoint_release(txn, outer));
    FAILS(BOUGH_NOT_FOUND, bough_savepoint_rollback(txn, outer));
    FAILS(BOUGH_NOT_FOUND, bough_savepoint_rollback(txn, inner));
    commit_and_expect(db, txn, "k=1 x=1");
}

TEST_EACH(an_outer_savepoint_undoes_what_a_released_one_kept, 2)
{
    bough_db *db;
    bough_txn *txn = begin_either(&db, _i);
    uint64_t outer = save(txn), inner = save(txn);
    apply(txn, "k=1");
    OK(bough_savepoint_release(txn, inner));
    OK(bough_savepoint_rollback(txn, outer));
    commit_and_expect(db, txn, "k=0");
}

TEST(a_thousand_savepoints_nest)
{
    bough_db *db;
    bough_txn *txn = begin_either(&db, 0);
    uint64_t savepoints[1000];
    for (int i = 0; i < COUNT_OF(savepoints); i++) {
        apply(txn, format("k=%d", i));
        savepoints[i] = save(txn);
    }
    for (int i = 999; i >= 0; i -= 111) {
        OK(bough_savepoint_rollback(txn, savepoints[i]));
        EXPECT_CONTENTS(txn, format("k=%d", i));
    }
    apply(txn, "k=end");
    commit_and_expect(db, txn, "k=end");
}

TEST(handles_stay_usable_across_a_rollback)
{
    bough_db *db;
    bough_txn *txn = begin_either(&db, 0);
    bough_bucket *old = open_bucket(txn, "b");
    bough_cursor *cursor;
    bough_slice key;
    uint64_t savepoint = save(txn);
    bough_bucket *new = create_bucket(txn, "new");
    apply(txn, "a=1 c=1");
    OK(bough_cursor_open(old, &cursor));
    OK(bough_cursor_first(cursor, NULL, NULL));
    OK(bough_savepoint_rollback(txn, savepoint));
    FAILS(BOUGH_NOT_FOUND, bough_put(new, text("k"), text("1"), 0));
    OK(bough_cursor_next(cursor, &key, NULL));
    EXPECT_TEXT(string_of(&key), "k");
    OK(bough_put(old, text("z"), text("1"), 0));
    commit_and_expect(db, txn, "k=0 z=1");
}

TEST(a_rollback_undoes_commits_branches_and_renames)
{
    bough_db *db;
    bough_txn *txn = begin_either(&db, 0);
    uint64_t savepoint = save(txn), id;
    OK(bough_commit_create(txn, NULL, 0, NULL));
    OK(bough_branch_create(txn, "side", NULL));
    OK(bough_branch_rename(txn, "main", "trunk"));
    OK(bough_branch_set_main(txn, "side"));
    OK(bough_savepoint_rollback(txn, savepoint));
    FAILS(BOUGH_NOT_FOUND, bough_resolve(txn, "side", &id));
    OK(bough_resolve(txn, "main", &id));
    EXPECT_EQUAL(id, 0);
    apply(txn, "k=1");
    commit_and_expect(db, txn, "k=1");
}

TEST(savepoints_hold_across_early_flushes_and_account_for_every_page)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(3000, .seed = 4));
    commit(db, NULL, "");
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = open_bucket(txn, "b");
    uint64_t savepoints[4];
    for (int i = 0; i < 4; i++) {
        OK(put_rows(bucket, ROWS(4000, .seed = i, .shuffled = true)));
        if (i % 2)
            OK(bough_commit_create(txn, NULL, 0, NULL));
        savepoints[i] = save(txn);
    }
    OK(bough_prune(txn, 1, 0, NULL));
    OK(bough_bucket_drop(txn, "b"));
    OK(bough_savepoint_release(txn, savepoints[3]));
    for (int i = 2; i >= 1; i--) {
        OK(bough_savepoint_rollback(txn, savepoints[i]));
        expect_only_rows(bucket, ROWS(4000, .seed = i));
    }
    OK(bough_txn_commit(txn));
    expect_filled(db, "main", ROWS(4000, .seed = 1));
    expect_filled(db, "main~1", ROWS(3000, .seed = 4));
    close_store(db);
}
