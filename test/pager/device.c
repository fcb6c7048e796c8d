/* A store on a device of the caller's. */
#include "support.h"

static void exercise(bough_db *db)
{
    start_log(db);
    edit(db, NULL, "-k");
    fill(db, NULL, ROWS(3000, .seed = 1));
    fill(db, NULL, ROWS(3000, .shuffled = true));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    expect_filled(db, NULL, ROWS(3000));
}

static int expect_whole_pages(void *context, disk_call call, uint64_t offset, size_t size)
{
    if (call != DISK_RESIZE)
        EXPECT_EQUAL(offset % BOUGH_PAGE_SIZE + size % BOUGH_PAGE_SIZE, 0);
    return 0;
}

TEST(transfers_are_whole_pages_and_no_file_is_touched)
{
    disk *d = disk_create();
    disk_watch(d, expect_whole_pages, NULL);
    bough_db *db = open_store(OPTIONS(.io = disk_io(d), .cache_bytes = 256 * KIB));
    exercise(db);
    close_with_disk(db, d);
    EXPECT(!file_exists(STORE));
}

TEST(short_transfers_are_finished_and_interruptions_retried)
{
    disk *d = disk_create();
    disk_stutter(d, 1);
    bough_db *db = open_on(d, OPTIONS(.cache_bytes = 256 * KIB));
    exercise(db);
    close_with_disk(db, d);
}

static int fail_until_written(void *context, disk_call call, uint64_t offset, size_t size)
{
    uint64_t *bad_offset = context;
    if ((call != DISK_READ && call != DISK_WRITE) || *bad_offset - offset >= size)
        return 0;
    if (call == DISK_WRITE)
        *bad_offset = UINT64_MAX;
    return call == DISK_READ ? EIO : 0;
}

TEST_EACH(one_unreadable_superblock_loses_nothing_and_is_rewritten, 2)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    edit(db, NULL, "k=1");
    OK(bough_close(db));
    uint64_t bad_offset = _i * BOUGH_PAGE_SIZE;
    disk_watch(d, fail_until_written, &bad_offset);
    db = open_on(d, NULL);
    edit(db, NULL, "l=2");
    EXPECT(bad_offset == UINT64_MAX);
    const char *state = state_on(disk_cut(d, DISK_LOSE_ALL, 1));
    EXPECT_PART(state, "k=1");
    EXPECT_PART(state, "l=2");
    close_with_disk(db, d);
}

TEST(a_device_needs_no_locks)
{
    disk *d = disk_create();
    bough_io io = *disk_io(d);
    io.lock = NULL;
    bough_db *db;
    FAILS(BOUGH_INVALID, bough_open(STORE, OPTIONS(.io = &io), &db));
    io.find_lock = NULL;
    db = open_store(OPTIONS(.io = &io));
    exercise(db);
    db = reopen_store(db, OPTIONS(.io = &io, .flags = BOUGH_READ_ONLY));
    expect_filled(db, NULL, ROWS(3000));
    close_with_disk(db, d);
}

static int write_nothing(void *context, const void *buffer, size_t size, uint64_t offset,
                         size_t *done)
{
    *done = 0;
    return 0;
}

TEST(a_device_that_never_takes_a_byte_is_an_error_and_not_a_hang)
{
    bough_db *db;
    disk *d = disk_create();
    bough_io io = *disk_io(d);
    io.write = write_nothing;
    FAILS(BOUGH_IO, bough_open(STORE, OPTIONS(.io = &io), &db));
    disk_destroy(d);
}

TEST(a_device_of_fixed_size_fills_empties_and_fills_again)
{
    disk *d = disk_create_fixed(4 * MIB + 512);
    bough_db *db = open_on(d, NULL);
    exercise(db);
    for (int round = 0; round < 2; round++) {
        bough_txn *txn = begin_write(db, NULL);
        int code = put_rows(create_bucket(txn, "large"), ROWS(5, .size = MIB));
        FAILS(BOUGH_FULL, code ? code : bough_txn_commit(txn));
        if (code)
            bough_txn_abort(txn);
        TRANSACT(db, NULL, put_rows(create_bucket(txn, "large"), ROWS(2, .size = MIB)));
        OK(bough_close(db));
        db = open_on(d, NULL);
        edit(db, NULL, "-large/");
    }
    expect_filled(db, NULL, ROWS(3000));
    EXPECT_EQUAL(disk_size(d), 4 * MIB + 512);
    close_with_disk(db, d);
}

/* An md or bcache member begins in page 1, and Btrfs in page 16. */
static const int marked_pages[] = {0, 1, 2, 3, 16, 255, 256};

TEST_EACH(a_fixed_device_with_bytes_in_its_first_mebibyte_is_refused_untouched,
          COUNT_OF(marked_pages))
{
    const bool foreign = marked_pages[_i] != 256;
    bough_db *db;
    disk *d = disk_create_fixed(2 * MIB);
    disk_poke(d, marked_pages[_i] * BOUGH_PAGE_SIZE + 1080, "\x53\xef", 2);
    FAILS(foreign ? BOUGH_NOT_A_STORE : BOUGH_OK, try_open_on(d, NULL, &db));
    EXPECT_EQUAL(disk_count(d).writes == 0, foreign);
    if (foreign)
        disk_destroy(d);
    else
        close_with_disk(db, d);
}

static int cuts_left;

/* Each image is cut again while it is being made a store. */
static int cut_and_create(void *d, disk_call call, uint64_t offset, size_t size)
{
    if (call != DISK_SYNC || cuts_left == 0)
        return 0;
    cuts_left--;
    for (disk_fate fate = 0; fate < 3 * DISK_FATES; fate++) {
        disk *cut = disk_cut(d, fate % DISK_FATES, 1 + fate);
        disk_watch(cut, cut_and_create, cut);
        bough_db *db = open_on(cut, OPTIONS(.cache_bytes = 256 * KIB));
        disk_watch(cut, NULL, NULL);
        edit(db, NULL, "k=1");
        close_with_disk(db, cut);
    }
    cuts_left++;
    return 0;
}

TEST(a_fixed_device_becomes_a_store_whatever_cuts_its_creation)
{
    disk *d = disk_create_fixed(MIB);
    cuts_left = 2;
    disk_watch(d, cut_and_create, d);
    bough_db *db = open_on(d, NULL);
    EXPECT_AT_LEAST(disk_count(d).syncs, 3);
    disk_watch(d, NULL, NULL);
    close_with_disk(db, d);
}

TEST(a_device_too_small_for_a_store_is_full)
{
    bough_db *db;
    disk *d = disk_create_fixed(BOUGH_PAGE_SIZE);
    FAILS(BOUGH_FULL, try_open_on(d, NULL, &db));
    disk_destroy(d);
}
