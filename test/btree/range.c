/* Deleting a range of keys. */
#include "support.h"

static uint64_t delete_numbers(bough_bucket *bucket, int from, int to)
{
    bough_slice low = key_of(from), high = key_of(to);
    uint64_t deleted;
    OK(bough_delete_range(bucket, from < 0 ? NULL : &low, to < 0 ? NULL : &high, &deleted));
    return deleted;
}

TEST(a_range_includes_its_start_and_not_its_end)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    EXPECT_EQUAL(delete_numbers(bucket, -1, -1), 0);
    OK(put_rows(bucket, ROWS(10)));
    EXPECT_EQUAL(delete_numbers(bucket, 4, 4), 0);
    EXPECT_EQUAL(delete_numbers(bucket, 6, 4), 0);
    EXPECT_EQUAL(delete_numbers(bucket, -1, 2), 2);
    EXPECT_EQUAL(delete_numbers(bucket, 8, -1), 2);
    EXPECT_EQUAL(delete_numbers(bucket, 1, 4), 2);
    expect_only_rows(bucket, ROWS(4, .first = 4));
    EXPECT_EQUAL(delete_numbers(bucket, -1, -1), 4);
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "b/");
    close_store(db);
}

/* With small or overflowing values, and with or without a commit that shares the pages. */
TEST_EACH(random_ranges_delete_exactly_their_keys, 4)
{
    enum { MOST = 20000 };
    static bool gone[MOST];
    const rows all = _i & 1 ? ROWS(MOST) : ROWS(1500, .size = 5000);
    uint64_t random = _i, left = all.count;
    bough_db *db = open_store(OPTIONS(.cache_bytes = 512 * KIB));
    fill(db, NULL, all);
    if (_i & 2)
        commit(db, NULL, "");
    for (int round = 0; round < 40; round++) {
        int from = next_random(&random) % all.count, wanted = 0;
        int to = from + next_random(&random) % (all.count >> (1 + round % 8));
        for (int i = from; i < to && i < (int)all.count; gone[i++] = true)
            wanted += !gone[i];
        bough_txn *txn = begin_write(db, NULL);
        EXPECT_EQUAL(delete_numbers(open_bucket(txn, "b"), from, to), wanted);
        EXPECT_EQUAL(count_of(open_bucket(txn, "b")), left -= wanted);
        OK(bough_txn_commit(txn));
    }
    bough_txn *txn = begin_read(db, NULL);
    for (uint64_t i = 0; i < all.count; i++)
        FAILS(gone[i] ? BOUGH_NOT_FOUND : BOUGH_OK,
              bough_get(open_bucket(txn, "b"), key_of(i), NULL));
    bough_txn_abort(txn);
    if (_i & 2)
        expect_filled(db, "main~0", all);
    close_store(db);
}

TEST(a_range_may_be_bounded_by_a_key_from_a_cursor)
{
    bough_cursor *cursor;
    bough_slice bound;
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    OK(put_rows(bucket, ROWS(5000)));
    OK(bough_cursor_open(bucket, &cursor));
    OK(bough_cursor_seek(cursor, key_of(3333), &bound, NULL));
    OK(bough_delete_range(bucket, &bound, NULL, NULL));
    expect_only_rows(bucket, ROWS(3333));
    OK(bough_txn_commit(txn));
    close_store(db);
}

TEST(a_range_delete_drops_whole_subtrees_without_writing_them)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(60000));
    db = reopen_store(db, OPTIONS(.cache_bytes = 256 * KIB));
    bough_txn *txn = begin_write(db, NULL);
    EXPECT_EQUAL(delete_numbers(open_bucket(txn, "b"), -1, 59000), 59000);
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(stats_of(db).pages_written, 20);
    EXPECT_AT_MOST(used_pages(db), 45);
    expect_filled(db, NULL, ROWS(1000, .first = 59000));
    close_store(db);
}

TEST(a_log_that_expires_from_one_end_keeps_its_size)
{
    bough_db *db = open_store(OPTIONS(.log_bytes = 64 * KIB));
    for (int first = 0; first < 60000; first += 300) {
        bough_txn *txn = begin_write(db, NULL);
        OK(put_rows(create_bucket(txn, "b"), ROWS(300, .first = first)));
        if (first >= 3000)
            EXPECT_EQUAL(delete_numbers(open_bucket(txn, "b"), -1, first - 2700), 300);
        OK(bough_txn_commit(txn));
        EXPECT_AT_MOST(stats_of(db).file_pages, 300);
    }
    expect_filled(db, NULL, ROWS(3000, .first = 57000));
    close_store(db);
}
