/* Differences between two states. */
#include "versions.h"

#define DIFF_OPTIONS(...) (&(bough_diff_options){.size = sizeof(bough_diff_options), __VA_ARGS__})

static const char *take(bough_diff *diff, int most)
{
    notes changes = {0};
    const bough_change *change;
    int code = BOUGH_NOT_FOUND;
    while (most-- && (code = bough_diff_next(diff, &change)) == BOUGH_OK)
        note_change(&changes, change);
    EXPECT(code == BOUGH_OK || code == BOUGH_NOT_FOUND);
    return format("%s", changes.text);
}

static const char *diff_of(bough_db *db, const char *old, const char *new,
                           const bough_diff_options *options)
{
    bough_diff *diff;
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_diff_open(txn, old, new, options, &diff));
    const char *changes = format("%s", take(diff, 1000));
    FAILS(BOUGH_NOT_FOUND, bough_diff_next(diff, &(const bough_change *){NULL}));
    bough_diff_close(diff);
    bough_txn_abort(txn);
    return changes;
}

static bough_db *open_with_two_commits(void)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "a/k=0 d=0 m=0 same=0 same/k=0");
    commit(db, NULL, "-a/ -d m=1 n=1 same=0 c/k=1 e/");
    return db;
}

TEST(a_diff_lists_changes_by_bucket_and_key_with_both_values)
{
    bough_db *db = open_with_two_commits();
    EXPECT_TEXT(diff_of(db, "1", "2", NULL), "-a -a/k=0 -b/d=0 b/m=0>1 +b/n=1 +c +c/k=1 +e");
    EXPECT_TEXT(diff_of(db, "2", "1", NULL), "+a +a/k=0 +b/d=0 b/m=1>0 -b/n=1 -c -c/k=1 -e");
    EXPECT_TEXT(diff_of(db, "2", "main", NULL), "");
    EXPECT_TEXT(diff_of(db, "0", "0", NULL), "");
    close_store(db);
}

TEST(a_diff_can_be_limited_to_a_bucket_or_a_range_or_spare_the_values)
{
    bough_slice d = text("d"), m = text("m"), n = text("n");
    bough_db *db = open_with_two_commits();
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.bucket = "c")), "+c +c/k=1");
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.bucket = "same")), "");
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.bucket = "d")), "");
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.bucket = "b", .from = &m)), "b/m=0>1 +b/n=1");
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.bucket = "b", .to = &m)), "-b/d=0");
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.bucket = "b", .from = &n, .to = &d)), "");
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.from = &m, .to = &n)), "-a b/m=0>1 +c +e");
    EXPECT_TEXT(diff_of(db, "1", "2", DIFF_OPTIONS(.bucket = "b", .flags = BOUGH_NO_VALUES)),
                "-b/d= b/m=> +b/n=");
    close_store(db);
}

TEST(two_nulls_give_the_uncommitted_changes)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    EXPECT_TEXT(diff_of(db, NULL, NULL, NULL), "+b +b/k=1");
    commit(db, NULL, "");
    EXPECT_TEXT(diff_of(db, NULL, NULL, NULL), "");
    edit(db, NULL, "k=2");
    EXPECT_TEXT(diff_of(db, NULL, NULL, NULL), "b/k=1>2");
    close_store(db);
}

TEST(a_diff_keeps_no_pointer_into_its_options)
{
    char name[] = "b", bound[] = "m";
    bough_slice from = text(bound);
    bough_diff *diff;
    bough_db *db = open_with_two_commits();
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_diff_open(txn, "1", "2", DIFF_OPTIONS(.bucket = name, .from = &from), &diff));
    *name = *bound = 'a';
    EXPECT_TEXT(take(diff, 9), "b/m=0>1 +b/n=1");
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_diff_survives_writes_as_a_cursor_does)
{
    bough_diff *diff;
    bough_db *db = open_store(NULL);
    commit(db, NULL, "c=0 e=0 g=0");
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "c=1 e=1 g=1");
    OK(bough_diff_open(txn, NULL, NULL, NULL, &diff));
    EXPECT_TEXT(take(diff, 1), "b/c=0>1");
    apply(txn, "a=1 d=1 e=0");
    EXPECT_TEXT(take(diff, 2), "+b/d=1 b/g=0>1");
    apply(txn, "x/k=1");
    EXPECT_TEXT(take(diff, 9), "+x +x/k=1");
    OK(bough_txn_commit(txn));
    close_store(db);
}

TEST(a_diff_whose_commit_is_deleted_under_it_ends_with_an_error)
{
    bough_diff *diff;
    bough_db *db = open_with_two_commits();
    bough_txn *txn = begin_write(db, NULL);
    OK(bough_diff_open(txn, "1", "2", NULL, &diff));
    EXPECT_TEXT(take(diff, 3), "-a -a/k=0 -b/d=0");
    OK(bough_rollback(txn, "1", 0));
    FAILS(BOUGH_NOT_FOUND, bough_diff_next(diff, &(const bough_change *){NULL}));
    OK(bough_txn_commit(txn));
    close_store(db);
}

TEST(changes_can_be_undone_as_the_diff_yields_them)
{
    bough_diff *diff;
    const bough_change *change;
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(6000));
    commit(db, NULL, "");
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = open_bucket(txn, "b");
    OK(put_rows(bucket, ROWS(1500, .step = 5, .seed = 1)));
    OK(delete_rows(bucket, ROWS(2000, .first = 1000)));
    OK(bough_diff_open(txn, NULL, NULL, NULL, &diff));
    while (bough_diff_next(diff, &change) == BOUGH_OK)
        OK(change->kind == BOUGH_KEY_ADDED ? bough_delete(bucket, change->key)
                                           : bough_put(bucket, change->key, change->old_value, 0));
    expect_only_rows(bucket, ROWS(6000));
    OK(bough_txn_commit(txn));
    close_store(db);
}

TEST(trees_of_other_shapes_and_pages_differ_only_where_their_entries_do)
{
    bough_diff *diff;
    const bough_change *change;
    bough_db *db = open_store(NULL);
    create_branch(db, "side", NULL);
    fill(db, "main", ROWS(8000));
    fill(db, "side", ROWS(8000, .shuffled = true));
    fill(db, "main", ROWS(3, .first = 9000, .size = 50000));
    fill(db, "side", ROWS(3, .first = 9000, .size = 50000));
    EXPECT_TEXT(diff_of(db, "main", "side", NULL), "");
    fill(db, "side", ROWS(1, .first = 9001, .size = 50000, .seed = 1));
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_diff_open(txn, "main", "side", NULL, &diff));
    OK(bough_diff_next(diff, &change));
    EXPECT(change->kind == BOUGH_KEY_CHANGED && number_of(change->key) == 9001);
    EXPECT(change->old_value.size == 50000 && pattern_matches(change->old_value, 9001, 0));
    EXPECT(change->new_value.size == 50000 && !pattern_matches(change->new_value, 9001, 0));
    FAILS(BOUGH_NOT_FOUND, bough_diff_next(diff, &change));
    bough_txn_abort(txn);
    close_store(db);
}
