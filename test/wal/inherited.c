/* Building on a log that another handle wrote, which the disk may not hold as the file shows it. */
#include <errno.h>

#include "support.h"

#define SHARED OPTIONS(.flags = BOUGH_SHARED)
#define SHARED_EVENTUAL                                                                            \
    OPTIONS(.flags = BOUGH_SHARED, .durability = BOUGH_EVENTUAL, .sync_interval_ms = 3600000)

static disk *d;

static const char *state_after_cut(void)
{
    disk *cut = disk_cut(d, DISK_LOSE_ALL, 1);
    bough_db *db = open_on(cut, NULL);
    const char *state = state_of(db, NULL);
    OK(bough_checkpoint(db)); /* the cut may have left the backup superblock behind */
    close_with_disk(db, cut);
    return state;
}

/* Returns where its record went. */
static uint64_t logged_edit(bough_db *db, const char *edits, int outcome)
{
    uint64_t offset = 0;
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, edits);
    disk_watch(d, remember_write, &offset);
    if (outcome == BOUGH_IO)
        disk_fail(d, DISK_SYNC, 1, false, EIO);
    FAILS(outcome, bough_txn_commit(txn));
    disk_watch(d, NULL, NULL);
    return offset;
}

static void blank_block(uint64_t offset)
{
    static const char zeros[BOUGH_PAGE_SIZE];
    disk_poke(d, offset, zeros, sizeof zeros);
}

/* Each leaves "k=1" to be read, but not on the disk. */
static void kill_before_the_sync(void)
{
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = 3600000));
    start_log(db);
    OK(bough_sync(db));
    edit(db, NULL, "k=1");
    disk *killed = disk_kill(d);
    close_with_disk(db, d);
    d = killed;
}

static void fail_the_sync(void)
{
    bough_db *db = open_on(d, NULL);
    start_log(db);
    logged_edit(db, "k=1", BOUGH_IO);
    FAILS(BOUGH_IO, bough_close(db));
}

static bough_db *inherit(int run)
{
    d = disk_create();
    (run % 2 ? fail_the_sync : kill_before_the_sync)();
    bough_db *db = open_on(d, run / 2 ? SHARED : NULL);
    EXPECT_STATE(db, NULL, "k=1");
    EXPECT_TEXT(state_after_cut(), "k=0");
    return db;
}

TEST_EACH(a_sync_after_reopening_covers_the_inherited_log, 4)
{
    bough_db *db = inherit(_i);
    OK(bough_sync(db));
    EXPECT_TEXT(state_after_cut(), "k=1");
    close_with_disk(db, d);
}

TEST_EACH(a_retry_that_finds_its_work_done_makes_it_durable, 4)
{
    bough_db *db = inherit(_i);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_EXISTS, bough_put(open_bucket(txn, "b"), text("k"), text("1"), BOUGH_NO_OVERWRITE));
    OK(bough_sync(db));
    OK(bough_txn_commit(txn));
    EXPECT_TEXT(state_after_cut(), "k=1");
    close_with_disk(db, d);
}

TEST(a_sync_covers_the_commits_of_other_sharers)
{
    d = disk_create();
    bough_db *db = open_on(d, SHARED);
    bough_db *other = open_on(d, SHARED_EVENTUAL);
    start_log(other);
    edit(other, NULL, "k=1");
    OK(bough_sync(db));
    EXPECT_TEXT(state_after_cut(), "k=1");
    OK(bough_close(other));
    close_with_disk(db, d);
}

TEST(a_sharer_does_not_write_again_to_a_block_that_another_may_have_synced)
{
    d = disk_create();
    bough_db *db = open_on(d, SHARED);
    bough_db *other = open_on(d, SHARED_EVENTUAL);
    start_log(other);
    const uint64_t synced = logged_edit(other, "k=1", BOUGH_OK);
    OK(bough_sync(db));
    EXPECT_EQUAL(logged_edit(other, "k=2", BOUGH_OK), synced + BOUGH_PAGE_SIZE);
    OK(bough_close(other));
    close_with_disk(db, d);
}

TEST(a_sharer_that_finds_half_a_record_starts_a_new_log)
{
    d = disk_create();
    bough_db *db = open_on(d, SHARED);
    bough_db *failing = open_on(d, SHARED);
    start_log(db);
    const uint64_t checkpoints = stats_of(db).checkpoints;
    bough_txn *txn = begin_write(failing, NULL);
    OK(put_rows(open_bucket(txn, "b"), ROWS(1, .size = 10000)));
    disk_fail(d, DISK_WRITE, 2, false, EIO);
    FAILS(BOUGH_IO, bough_txn_commit(txn));
    FAILS(BOUGH_IO, bough_close(failing));
    edit(db, NULL, "k=1");
    EXPECT_EQUAL(stats_of(db).checkpoints, checkpoints + 1);
    EXPECT_TEXT(state_after_cut(), "k=1");
    close_with_disk(db, d);
}

static int reads_before_commits;

static int commit_meanwhile(void *db, disk_call call, uint64_t offset, size_t size)
{
    for (int i = call == DISK_READ && reads_before_commits-- == 0 ? 4 : 0; i > 0; i--)
        edit(db, NULL, "k=1");
    return 0;
}

TEST(records_that_arrive_while_the_log_is_read_are_not_taken_for_rot)
{
    int moment = 0;
    do {
        d = disk_create();
        bough_db *db = open_on(d, NULL);
        start_log(db);
        reads_before_commits = moment++;
        disk_watch(d, commit_meanwhile, db);
        bough_db *follower = open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY));
        disk_watch(d, NULL, NULL);
        EXPECT_STATE(follower, NULL, reads_before_commits < 0 ? "k=1" : "k=0");
        OK(bough_close(follower));
        close_with_disk(db, d);
    } while (reads_before_commits < 0);
    EXPECT_AT_LEAST(moment, 4);
}

static const bough_io *whole_io;
static int torn_reads;

static int read_torn(void *context, void *buffer, size_t size, uint64_t offset, size_t *done)
{
    const int error = whole_io->read(context, buffer, size, offset, done);
    for (size_t at = 100; offset == 0 && torn_reads > 0 && at < size; at += BOUGH_PAGE_SIZE)
        ((char *)buffer)[at] ^= 1;
    torn_reads -= offset == 0;
    return error;
}

/* A read is not atomic against a write, and one call takes in both superblocks. */
TEST(a_reader_that_catches_both_superblocks_being_written_looks_again)
{
    d = disk_create();
    bough_db *db = open_on(d, NULL);
    bough_io io = *(whole_io = disk_io(d));
    io.read = read_torn;
    bough_db *follower = open_store(OPTIONS(.flags = BOUGH_READ_ONLY, .io = &io));
    start_log(db);
    torn_reads = 2;
    EXPECT_STATE(follower, NULL, "k=0");
    EXPECT(torn_reads < 0);
    OK(bough_close(follower));
    close_with_disk(db, d);
}

TEST(a_sharer_that_reopens_does_not_trust_what_its_failed_sync_has_lost)
{
    d = disk_create();
    bough_db *db = open_on(d, SHARED);
    bough_db *other = open_on(d, SHARED_EVENTUAL);
    start_log(other);
    OK(bough_sync(other));
    edit(other, NULL, "one=1");
    disk_fail(d, DISK_SYNC, 1, false, EIO);
    FAILS(BOUGH_IO, bough_sync(db));
    FAILS(BOUGH_IO, bough_close(db));

    db = open_on(d, SHARED);
    edit(db, NULL, "two=2");
    EXPECT_TEXT(state_after_cut(), "k=0 one=1 two=2");
    OK(bough_close(other));
    close_with_disk(db, d);
}

TEST(a_record_that_the_kernel_drops_after_a_failed_sync_is_not_built_on)
{
    d = disk_create();
    bough_db *db = open_on(d, SHARED);
    bough_db *failing = open_on(d, SHARED);
    bough_db *follower = open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY));
    start_log(db);
    const uint64_t offset = logged_edit(failing, "lost=1", BOUGH_IO);
    FAILS(BOUGH_IO, bough_close(failing));
    EXPECT_STATE(db, NULL, "k=0 lost=1");
    bough_txn *reader = begin_read(follower, NULL);
    blank_block(offset);

    bough_db *reopened = open_on(d, SHARED);
    edit(reopened, NULL, "one=1");
    edit(db, NULL, "two=2");
    EXPECT_TEXT(state_after_cut(), "k=0 one=1 two=2");
    EXPECT_STATE(db, NULL, "k=0 one=1 two=2");
    EXPECT_STATE(follower, NULL, "k=0 one=1 two=2");
    EXPECT_CONTENTS(reader, "k=0 lost=1");
    bough_txn_abort(reader);
    OK(bough_close(follower));
    OK(bough_close(reopened));
    close_with_disk(db, d);
}

TEST(an_open_handle_does_not_take_rot_for_the_end_of_the_log)
{
    bough_txn *txn;
    d = disk_create();
    bough_db *db = open_on(d, SHARED);
    bough_db *other = open_on(d, SHARED);
    bough_db *follower = open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY));
    start_log(db);
    const uint64_t offset = logged_edit(other, "one=1", BOUGH_OK);
    edit(other, NULL, "two=2");
    blank_block(offset);
    FAILS(BOUGH_CORRUPT, bough_txn_begin(follower, NULL, 0, &txn));
    FAILS(BOUGH_CORRUPT, bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));

    /* The handle that wrote them still has both. */
    OK(bough_close(other));
    EXPECT_STATE(db, NULL, "k=0 one=1 two=2");
    OK(bough_close(follower));
    close_with_disk(db, d);
}
