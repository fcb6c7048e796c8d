/* Cursors, alone and among writes. */
#include "support.h"

static bough_db *db;
static bough_txn *txn;
static bough_bucket *bucket;
static bough_cursor *cursor;
static bough_slice key, value;

static void start(const char *edits)
{
    db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    txn = begin_write(db, NULL);
    bucket = create_bucket(txn, "b");
    apply(txn, edits);
    OK(bough_cursor_open(bucket, &cursor));
}

/* The cursor is left open: it ends with its transaction. */
static void finish(void)
{
    OK(bough_txn_commit(txn));
    close_store(db);
}

static const char *outcome(int code)
{
    if (code == BOUGH_NOT_FOUND)
        return "-";
    OK(code);
    return string_of(&key);
}

/* Makes the moves (first, last, next, prev), and lists the keys; "-" is past an end. */
static const char *walk(const char *moves)
{
    notes seen = {0};
    for (; *moves; moves++)
        note(&seen, "%s",
             outcome(*moves == 'f'   ? bough_cursor_first(cursor, &key, &value)
                     : *moves == 'l' ? bough_cursor_last(cursor, &key, &value)
                     : *moves == 'n' ? bough_cursor_next(cursor, &key, &value)
                                     : bough_cursor_prev(cursor, &key, &value)));
    return format("%s", seen.text);
}

static const char *seek(bough_slice at_least)
{
    return outcome(bough_cursor_seek(cursor, at_least, &key, &value));
}

TEST(an_empty_bucket_has_nowhere_to_go)
{
    start("");
    EXPECT_TEXT(walk("npflnp"), "- - - - - -");
    EXPECT_TEXT(seek(text("")), "-");
    finish();
}

TEST_EACH(on_a_new_cursor_next_is_first_and_prev_is_last, 2)
{
    start("a=1 b=2 c=3");
    EXPECT_TEXT(walk(_i ? "nn" : "pp"), _i ? "a b" : "c b");
    EXPECT_TEXT(string_of(&value), "2");
    finish();
}

TEST(past_either_end_a_move_the_other_way_comes_back_in)
{
    start("a=1 b=2");
    EXPECT_TEXT(walk("fnnnpppppn"), "a b - - b a - - - a");
    EXPECT_TEXT(seek(text("c")), "-");
    EXPECT_TEXT(walk("p"), "b");
    finish();
}

TEST(a_seek_finds_the_first_key_that_is_not_less)
{
    start("b=1 bb=2 d=3");
    EXPECT_TEXT(seek((bough_slice){NULL, 0}), "b");
    EXPECT_TEXT(seek(text("b")), "b");
    EXPECT_TEXT(seek((bough_slice){"b", 2}), "bb");
    EXPECT_TEXT(seek(text("c")), "d");
    EXPECT_TEXT(seek(key), "d");
    EXPECT_TEXT(walk("p"), "bb");
    finish();
}

TEST(a_cursor_sees_writes_on_either_side_of_it)
{
    start("c=1 g=1");
    EXPECT_TEXT(walk("f"), "c");
    apply(txn, "e=1 a=1");
    EXPECT_TEXT(walk("n"), "e");
    apply(txn, "-e d=1");
    EXPECT_TEXT(walk("p"), "d");
    apply(txn, "-d -g");
    EXPECT_TEXT(walk("n"), "-");
    apply(txn, "z=1");
    EXPECT_TEXT(walk("p"), "z");
    finish();
}

TEST_EACH(delete_then_move_skips_no_key, 2)
{
    start("");
    OK(put_rows(bucket, ROWS(5000)));
    for (int i = 0; i < 5000; i++) {
        OK((_i ? bough_cursor_prev : bough_cursor_next)(cursor, &key, NULL));
        EXPECT_EQUAL(number_of(key), _i ? 4999 - i : i);
        OK(bough_delete(bucket, key));
    }
    EXPECT_TEXT(walk("np"), "- -");
    finish();
}

TEST(a_seek_passes_over_emptied_leaves)
{
    start("");
    OK(put_rows(bucket, ROWS(3000)));
    OK(delete_rows(bucket, ROWS(2000, .first = 500)));
    for (int i = 500; i <= 2500; i += 25) {
        seek(key_of(i));
        EXPECT_EQUAL(number_of(key), 2500);
        walk("p");
        EXPECT_EQUAL(number_of(key), 499);
    }
    finish();
}

TEST(a_cursor_keeps_its_place_across_splits_flushes_and_commits)
{
    start("");
    OK(put_rows(bucket, ROWS(40, .step = 1000)));
    for (int i = 0; i < 40; i++) {
        walk("n");
        EXPECT_EQUAL(number_of(key), 1000 * i);
        if (i > 0)
            OK(put_rows(bucket, ROWS(300, .first = 1000 * i - 300)));
        if (i % 7 == 0)
            OK(bough_commit_create(txn, NULL, 0, NULL));
    }
    EXPECT_TEXT(walk("n"), "-");
    finish();
}

TEST(a_cursor_survives_the_replacement_of_the_whole_state)
{
    start("a=1 c=1 e=1");
    OK(bough_commit_create(txn, NULL, 0, NULL));
    apply(txn, "b=1 -c d=1");
    EXPECT_TEXT(walk("nn"), "a b");
    OK(bough_discard(txn));
    EXPECT_TEXT(walk("n"), "c");
    apply(txn, "-b/ a=1 x=1");
    EXPECT_TEXT(walk("n"), "x");
    OK(bough_restore(txn, "main~0", NULL, NULL));
    EXPECT_TEXT(walk("p"), "e");
    OK(bough_delete_range(bucket, NULL, NULL, NULL));
    EXPECT_TEXT(walk("pn"), "- -");
    finish();
}

TEST(cursors_on_one_bucket_move_apart_and_close_in_any_order)
{
    bough_cursor *cursors[50];
    start("");
    OK(put_rows(bucket, ROWS(5000)));
    for (int i = 0; i < 50; i++) {
        OK(bough_cursor_open(bucket, &cursors[i]));
        OK(bough_cursor_seek(cursors[i], key_of(100 * i), NULL, NULL));
    }
    OK(delete_rows(bucket, ROWS(2500, .first = 1, .step = 2)));
    for (int i = 0; i < 50; i++) {
        OK(bough_cursor_next(cursors[i * 7 % 50], &key, NULL));
        EXPECT_EQUAL(number_of(key), 100 * (i * 7 % 50) + 2);
        bough_cursor_close(cursors[i * 7 % 50]);
    }
    finish();
}

TEST(a_returned_key_and_value_may_be_written_back)
{
    start("");
    OK(put_rows(bucket, ROWS(4000)));
    while (bough_cursor_next(cursor, &key, &value) == BOUGH_OK)
        OK(bough_put(bucket, key, (bough_slice){value.data, 60}, 0));
    expect_only_rows(bucket, ROWS(4000, .size = 60));
    finish();
}

TEST(a_cursor_reads_ranges_of_the_value_that_it_is_on)
{
    char buffer[5000];
    size_t done;
    uint64_t total;
    start("a=small");
    FAILS(BOUGH_NOT_FOUND, bough_cursor_read(cursor, 0, buffer, 1, &done, &total));
    OK(bough_put_stream(bucket, text("b"), pattern_read, &(pattern_source){MIB, 4}, 0));
    OK(bough_cursor_first(cursor, NULL, NULL));
    OK(bough_cursor_read(cursor, 2, buffer, sizeof buffer, &done, &total));
    EXPECT(done == 3 && total == 5 && memcmp(buffer, "all", 3) == 0);
    FAILS(BOUGH_INVALID, bough_cursor_read(cursor, 0, NULL, 1, NULL, NULL));
    OK(bough_cursor_next(cursor, &key, NULL));
    for (uint64_t offset = 0; offset < MIB; offset += done) {
        OK(bough_cursor_read(cursor, offset, buffer, sizeof buffer, &done, NULL));
        EXPECT(done > 0 && pattern_matches((bough_slice){buffer, done}, 4, offset));
    }
    EXPECT_TEXT(string_of(&key), "b");
    apply(txn, "b=new");
    OK(bough_cursor_read(cursor, 0, NULL, 0, NULL, &total));
    EXPECT_EQUAL(total, 3);
    apply(txn, "-b c=1");
    FAILS(BOUGH_NOT_FOUND, bough_cursor_read(cursor, 0, buffer, 1, &done, &total));
    EXPECT_TEXT(walk("nn"), "c -");
    FAILS(BOUGH_NOT_FOUND, bough_cursor_read(cursor, 0, buffer, 1, &done, &total));
    finish();
}

TEST(a_returned_value_may_be_the_key_of_the_next_seek)
{
    start("");
    for (int i = 0; i < 3000; i++)
        apply(txn, format("%d=%d", i, (i + 1001) % 3000));
    seek(text("0"));
    for (int i = 1; i < 3000; i++)
        EXPECT_TEXT(seek(value), format("%d", i * 1001 % 3000));
    finish();
}
