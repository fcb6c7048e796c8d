/* Right bytes or an error, whatever happens to the file. */
#include "support.h"

static const rows small = {600}, large = {3, .first = 1000, .size = 40000};

static disk *make_store(void)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    fill(db, NULL, small);
    fill(db, NULL, large);
    commit(db, NULL, "");
    edit(db, NULL, "other/k=1");
    OK(bough_close(db));
    return d;
}

/* Fails the test on a wrong byte, and otherwise returns the first error. */
static int read_everything(disk *d)
{
    bough_db *db;
    bough_txn *txn = NULL;
    bough_bucket *bucket;
    bough_cursor *cursor;
    bough_slice key, value;
    uint64_t seen = 0;
    int code = try_open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY), &db);
    if (code)
        return code;
    if (!(code = bough_txn_begin(db, NULL, 0, &txn)) &&
        !(code = bough_bucket_open(txn, "other", 0, &bucket)) &&
        !(code = bough_get(bucket, text("k"), &value)) &&
        !(code = bough_bucket_open(txn, "b", 0, &bucket)) &&
        !(code = bough_cursor_open(bucket, &cursor))) {
        for (; !(code = bough_cursor_next(cursor, &key, &value)); seen++) {
            EXPECT_EQUAL(number_of(key), seen < 600 ? seen : seen + 400);
            EXPECT_EQUAL(value.size, seen < 600 ? 100 : large.size);
            EXPECT(pattern_matches(value, number_of(key), 0));
        }
    }
    bough_txn_abort(txn);
    OK(bough_close(db));
    return code == BOUGH_NOT_FOUND && seen == 603 ? BOUGH_OK : code;
}

static void flip(disk *d, uint64_t offset)
{
    uint8_t byte;
    disk_peek(d, offset, &byte, 1);
    byte ^= 1 << offset % 8;
    disk_poke(d, offset, &byte, 1);
}

TEST(a_flipped_bit_gives_an_error_that_names_the_page_or_does_no_harm)
{
    static const int offsets[] = {0, 5, 17, 33, 2047, 4095};
    disk *d = make_store();
    int noticed = 0;
    for (uint64_t page = 0; page < disk_size(d) / BOUGH_PAGE_SIZE; page++) {
        for (int i = 0; i < COUNT_OF(offsets); i++) {
            flip(d, page * BOUGH_PAGE_SIZE + offsets[i]);
            int code = read_everything(d);
            if (code != BOUGH_OK) {
                FAILS(BOUGH_CORRUPT, code);
                EXPECT_MESSAGE(format("page %d", (int)page));
                FAILS(BOUGH_CORRUPT, bough_check(STORE, OPTIONS(.io = disk_io(d)), NULL));
                noticed++;
            }
            flip(d, page * BOUGH_PAGE_SIZE + offsets[i]);
        }
    }
    EXPECT_AT_LEAST(noticed, 48 * COUNT_OF(offsets));
    disk_destroy(d);
}

TEST(a_page_written_in_the_wrong_place_is_noticed)
{
    char page[BOUGH_PAGE_SIZE];
    disk *d = make_store();
    int noticed = 0;
    for (uint64_t at = 2 * sizeof page; at < disk_size(d); at += sizeof page) {
        disk *copy = disk_cut(d, DISK_KEEP_ALL, 1);
        disk_peek(d, at - sizeof page, page, sizeof page);
        disk_poke(copy, at, page, sizeof page);
        int code = read_everything(copy);
        EXPECT(code == BOUGH_OK || code == BOUGH_CORRUPT);
        noticed += code == BOUGH_CORRUPT;
        disk_destroy(copy);
    }
    EXPECT_AT_LEAST(noticed, 48);
    disk_destroy(d);
}

TEST(a_truncated_file_gives_an_error_or_all_of_its_data)
{
    disk *d = make_store();
    int code = BOUGH_OK;
    for (int64_t size = disk_size(d); size > BOUGH_PAGE_SIZE; size -= 2500) {
        disk_set_size(d, size);
        if (code != BOUGH_OK || read_everything(d) != BOUGH_OK)
            FAILS(BOUGH_CORRUPT, code = read_everything(d));
    }
    FAILS(BOUGH_CORRUPT, code);
    disk_destroy(d);
}

static void expect_no_writing(disk *d, const char *message)
{
    bough_db *db = NULL;
    disk_reset_counts(d);
    int code = try_open_on(d, NULL, &db);
    if (code == BOUGH_OK) {
        bough_txn *txn = begin_write(db, NULL);
        apply(txn, "other/k=2");
        code = bough_txn_commit(txn);
    }
    FAILS(BOUGH_CORRUPT, code);
    EXPECT_MESSAGE(message);
    bough_close(db);
    EXPECT_EQUAL(disk_count(d).writes + disk_count(d).resizes, 0);
    disk_destroy(d);
}

TEST(a_truncated_file_is_not_written_to)
{
    disk *d = make_store();
    disk_set_size(d, disk_size(d) / 2);
    expect_no_writing(d, "truncated");
}

TEST(no_page_is_handed_out_on_the_word_of_a_rotten_free_list)
{
    uint8_t number[2];
    disk *d = make_store();
    disk_peek(d, 60, number, sizeof number); /* in the superblock's reference to it */
    const int page = number[0] | number[1] << 8;
    flip(d, (page + 1) * BOUGH_PAGE_SIZE - 1);
    OK(read_everything(d));
    expect_no_writing(d, format("page %d is damaged", page));
}

static int lose_data_writes(void *context, disk_call call, uint64_t offset, size_t size)
{
    return call == DISK_WRITE && offset >= 2 * BOUGH_PAGE_SIZE ? DISK_IGNORE : 0;
}

TEST(a_write_that_the_device_acknowledged_and_lost_is_an_error_and_never_old_data)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    /* Every page that the last write could take then holds a sound older version. */
    for (int i = 0; i < 10; i++) {
        if (i == 9)
            disk_watch(d, lose_data_writes, NULL);
        edit(db, NULL, format("other/k=%d", i));
    }
    disk *cut = disk_cut(d, DISK_KEEP_ALL, 1);
    FAILS(BOUGH_CORRUPT, read_everything(cut));
    EXPECT_MESSAGE("page ");
    bough_close(db);
    disk_destroy(cut);
    disk_destroy(d);
}

static void wipe_page(disk *d, uint64_t page, int byte)
{
    char bytes[BOUGH_PAGE_SIZE];
    memset(bytes, byte, sizeof bytes);
    disk_poke(d, page * sizeof bytes, bytes, sizeof bytes);
}

TEST_EACH(one_bad_superblock_loses_nothing_and_the_next_write_mends_it, 4)
{
    disk *d = make_store();
    wipe_page(d, _i & 1, _i & 2 ? 0 : 0xa5);
    OK(read_everything(d));
    FAILS(BOUGH_CORRUPT, bough_check(STORE, OPTIONS(.io = disk_io(d)), NULL));
    bough_db *db = open_on(d, NULL);
    edit(db, NULL, "other/k=2");
    close_with_disk(db, d);
}

TEST_EACH(one_unreadable_superblock_loses_nothing_from_the_log, 2)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    start_log(db);
    disk *cut = disk_cut(d, DISK_LOSE_ALL, 1);
    close_with_disk(db, d);
    wipe_page(cut, _i, 0xa5);
    db = open_on(cut, NULL);
    edit(db, NULL, "later=1");
    EXPECT_STATE(db, NULL, "k=0 later=1");
    close_with_disk(db, cut);
}

TEST(two_bad_superblocks_are_damage_and_nothing_is_written)
{
    bough_db *db;
    disk *d = make_store();
    flip(d, 100);
    flip(d, BOUGH_PAGE_SIZE + 100);
    disk_reset_counts(d);
    FAILS(BOUGH_CORRUPT, try_open_on(d, NULL, &db));
    EXPECT_MESSAGE("superblock");
    wipe_page(d, 0, 0);
    wipe_page(d, 1, 0);
    FAILS(BOUGH_NOT_A_STORE, try_open_on(d, NULL, &db));
    EXPECT_EQUAL(disk_count(d).writes + disk_count(d).resizes, 0);
    disk_destroy(d);
}

static int cut_everywhere(void *d, disk_call call, uint64_t offset, size_t size)
{
    for (int i = 0; call != DISK_READ && i < 4 * DISK_FATES; i++) {
        disk *cut = disk_cut(d, i % DISK_FATES, i + 1);
        bough_db *db = open_on(cut, NULL);
        edit(db, NULL, "after=1");
        bough_txn *txn = begin_read(db, NULL);
        uint64_t count = count_of(open_bucket(txn, "b"));
        EXPECT(count == 1 || count == 201);
        expect_rows(open_bucket(txn, "b"), ROWS(count - 1));
        bough_txn_abort(txn);
        close_with_disk(db, cut);
    }
    return 0;
}

TEST(a_cut_while_a_file_is_created_or_grows_never_blocks_the_next_start)
{
    disk *d = disk_create();
    disk_watch(d, cut_everywhere, d);
    bough_db *db = open_on(d, NULL);
    fill(db, NULL, ROWS(200));
    close_with_disk(db, d);
}

TEST(a_failed_read_is_an_error_and_the_next_try_works)
{
    disk *d = make_store();
    bough_db *db = open_on(d, NULL);
    bough_txn *txn = begin_read(db, NULL);
    bough_bucket *bucket = open_bucket(txn, "b");
    disk_fail(d, DISK_READ, 1, false, EIO);
    FAILS(BOUGH_IO, bough_get(bucket, key_of(5), NULL));
    EXPECT_MESSAGE(strerror(EIO));
    expect_rows(bucket, small);
    bough_txn_abort(txn);
    close_with_disk(db, d);
}

TEST(a_spoiled_transaction_repeats_its_code_until_it_is_rolled_back)
{
    uint64_t savepoint;
    disk *d = make_store();
    bough_db *db = open_on(d, OPTIONS(.cache_bytes = 256 * KIB));
    for (int recover = 0; recover < 2; recover++) {
        bough_txn *txn = begin_write(db, NULL);
        bough_bucket *bucket = open_bucket(txn, "b");
        OK(bough_savepoint(txn, &savepoint));
        disk_fail(d, DISK_READ, 1, true, EIO);
        FAILS(BOUGH_IO, bough_delete_range(bucket, NULL, &(bough_slice){"1", 1}, NULL));
        disk_fail(d, DISK_READ, 0, false, 0);
        FAILS(BOUGH_IO, bough_get(bucket, key_of(1), NULL));
        FAILS(BOUGH_IO, bough_put(bucket, key_of(1), text("v"), 0));
        if (recover)
            OK(bough_savepoint_rollback(txn, savepoint));
        FAILS(recover ? BOUGH_OK : BOUGH_IO, bough_txn_commit(txn));
    }
    OK(read_everything(d));
    close_with_disk(db, d);
}
