/* Buckets and their handles. */
#include "support.h"

TEST(a_bucket_name_is_1_to_255_bytes_of_anything)
{
    char name[BOUGH_MAX_NAME + 2] = {0};
    for (int i = 0; i < BOUGH_MAX_NAME; i++)
        name[i] = (char)(i + 1);
    bough_db *db = open_store(NULL);
    bough_bucket *bucket;
    TRANSACT(db, NULL, put_rows(create_bucket(txn, name), ROWS(3)));
    db = reopen_store(db, NULL);
    bough_txn *txn = begin_write(db, NULL);
    expect_only_rows(open_bucket(txn, name), ROWS(3));
    FAILS(BOUGH_INVALID, bough_bucket_rename(txn, name, ""));
    FAILS(BOUGH_INVALID, bough_bucket_open(txn, "", BOUGH_CREATE, &bucket));
    name[BOUGH_MAX_NAME] = 'x';
    FAILS(BOUGH_INVALID, bough_bucket_open(txn, name, BOUGH_CREATE, &bucket));
    EXPECT_MESSAGE("255");
    FAILS(BOUGH_INVALID, bough_bucket_drop(txn, name));
    bough_txn_abort(txn);
    close_store(db);
}

TEST(buckets_are_listed_in_byte_order_and_keep_their_keys_apart)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "\xff/k=1 aa/k=2 a/k=3 a/ak=4 Z/");
    EXPECT_STATE(db, NULL, "Z/ a/ak=4 a/k=3 aa/k=2 \xff/k=1");
    close_store(db);
}

TEST(creating_a_bucket_that_exists_keeps_its_keys_and_gives_the_same_handle)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    bough_txn *txn = begin_write(db, NULL);
    EXPECT(open_bucket(txn, "b") == create_bucket(txn, "b"));
    EXPECT_CONTENTS(txn, "k=1");
    bough_txn_abort(txn);
    close_store(db);
}

static void expect_no_bucket(bough_bucket *bucket, bough_cursor *cursor)
{
    bough_slice k = text("k");
    FAILS(BOUGH_NOT_FOUND, bough_get(bucket, k, NULL));
    FAILS(BOUGH_NOT_FOUND, bough_read(bucket, k, 0, NULL, 0, NULL, NULL));
    FAILS(BOUGH_NOT_FOUND, bough_put(bucket, k, k, 0));
    FAILS(BOUGH_NOT_FOUND, bough_put_stream(bucket, k, pattern_read, &(pattern_source){0}, 0));
    FAILS(BOUGH_NOT_FOUND, bough_delete(bucket, k));
    FAILS(BOUGH_NOT_FOUND, bough_delete_range(bucket, NULL, NULL, NULL));
    FAILS(BOUGH_NOT_FOUND, bough_bucket_count(bucket, &(uint64_t){0}));
    FAILS(BOUGH_NOT_FOUND, bough_cursor_open(bucket, &(bough_cursor *){NULL}));
    FAILS(BOUGH_NOT_FOUND, bough_cursor_first(cursor, NULL, NULL));
}

TEST(a_handle_stands_for_its_name)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1 other/x=1 other/y=2");
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = open_bucket(txn, "b");
    bough_cursor *cursor;
    OK(bough_cursor_open(bucket, &cursor));
    OK(bough_bucket_drop(txn, "b"));
    expect_no_bucket(bucket, cursor);
    OK(bough_bucket_rename(txn, "other", "b"));
    EXPECT_EQUAL(count_of(bucket), 2);
    OK(bough_cursor_first(cursor, NULL, NULL));
    OK(bough_bucket_rename(txn, "b", "c"));
    expect_no_bucket(bucket, cursor);
    EXPECT(create_bucket(txn, "b") == bucket);
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "b/ c/x=1 c/y=2");
    close_store(db);
}

TEST(dropping_and_renaming_need_the_right_names)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "x/k=1 y/k=2");
    FAILS(BOUGH_NOT_FOUND, bough_bucket_drop(txn, "z"));
    FAILS(BOUGH_NOT_FOUND, bough_bucket_rename(txn, "z", "w"));
    FAILS(BOUGH_EXISTS, bough_bucket_rename(txn, "x", "y"));
    FAILS(BOUGH_EXISTS, bough_bucket_rename(txn, "x", "x"));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "x/k=1 y/k=2");
    close_store(db);
}

TEST(closing_undoes_one_open_and_spares_cursors_and_changes)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    bough_cursor *cursor;
    bough_slice key;
    bough_bucket_close(open_bucket(txn, "b"));
    OK(put_rows(bucket, ROWS(3)));
    OK(bough_cursor_open(bucket, &cursor));
    bough_bucket_close(bucket);
    OK(bough_cursor_last(cursor, &key, NULL));
    EXPECT_EQUAL(number_of(key), 2);
    bough_cursor_close(cursor);
    OK(bough_txn_commit(txn));
    expect_filled(db, NULL, ROWS(3));
    close_store(db);
}

static int expect_next_bucket(void *context, const char *name, uint64_t count)
{
    int *next = context;
    EXPECT_TEXT(name, format("bucket%05d", *next));
    EXPECT_EQUAL(count, *next % 3);
    ++*next;
    return BOUGH_OK;
}

TEST_EACH(one_transaction_changes_thousands_of_buckets, 2)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 3000; i++) {
        bough_bucket *bucket = create_bucket(txn, format("bucket%05d", i));
        OK(put_rows(bucket, ROWS(i % 3)));
        if (_i)
            bough_bucket_close(bucket);
    }
    OK(bough_txn_commit(txn));
    int next = 0;
    txn = begin_read(db, NULL);
    OK(bough_bucket_list(txn, expect_next_bucket, &next));
    EXPECT_EQUAL(next, 3000);
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_count_follows_every_kind_of_write)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    EXPECT_EQUAL(count_of(bucket), 0);
    apply(txn, "a=1 b=1 c=1 a=2 -b");
    FAILS(BOUGH_EXISTS, bough_put(bucket, text("a"), text("3"), BOUGH_NO_OVERWRITE));
    FAILS(BOUGH_NOT_FOUND, bough_delete(bucket, text("b")));
    EXPECT_EQUAL(count_of(bucket), 2);
    OK(bough_put_stream(bucket, text("d"), pattern_read, &(pattern_source){9000}, 0));
    OK(bough_put_stream(bucket, text("d"), pattern_read, &(pattern_source){9}, 0));
    EXPECT_EQUAL(count_of(bucket), 3);
    OK(bough_txn_commit(txn));
    close_store(db);
}

TEST(counting_and_renaming_do_not_read_the_bucket)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(20000));
    db = reopen_store(db, NULL);
    bough_txn *txn = begin_write(db, NULL);
    EXPECT_EQUAL(count_of(open_bucket(txn, "b")), 20000);
    OK(bough_bucket_rename(txn, "b", "c"));
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(stats_of(db).pages_read, 12);
    EXPECT_AT_MOST(stats_of(db).pages_written, 12);
    close_store(db);
}

TEST(dropping_a_bucket_frees_its_pages_without_reading_its_leaves)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(20000));
    db = reopen_store(db, NULL);
    edit(db, NULL, "-b/");
    EXPECT_AT_MOST(stats_of(db).pages_read, 24);
    EXPECT_AT_MOST(used_pages(db), 8);
    close_store(db);
}
