/* Opening a store whose log was never checkpointed. */
#include "support.h"

enum { RECORDS = 6 };

static disk *d;
static uint64_t record_offsets[RECORDS + 1];

/* Cuts the power, and goes on with the disk as it is found. */
static void cut_power(bough_db *db)
{
    disk *cut = disk_cut(d, DISK_LOSE_ALL, 1);
    close_with_disk(db, d);
    d = cut;
}

/* Leaves "k=1" to "k=6" in the log, a block each. */
static void crash_with_records(void)
{
    d = disk_create();
    bough_db *db = open_on(d, NULL);
    start_log(db);
    for (int i = 1; i <= RECORDS; i++) {
        disk_watch(d, remember_write, &record_offsets[i]);
        edit(db, NULL, format("k=%d", i));
    }
    disk_watch(d, NULL, NULL);
    cut_power(db);
}

static void spoil_record(int number)
{
    char garbage[BOUGH_PAGE_SIZE];
    pattern_fill(garbage, sizeof garbage, 1, 0);
    disk_poke(d, record_offsets[number], garbage, sizeof garbage);
}

TEST(a_torn_last_record_is_dropped)
{
    crash_with_records();
    spoil_record(RECORDS);
    EXPECT_TEXT(state_on(d), "k=5");
}

TEST_EACH(rot_in_the_middle_of_the_log_is_reported_and_nothing_is_written, RECORDS - 1)
{
    bough_db *db;
    crash_with_records();
    for (int number = 1 + _i; number < RECORDS; number++)
        spoil_record(number);
    FAILS(BOUGH_CORRUPT, try_open_on(d, NULL, &db));
    EXPECT_MESSAGE("log");
    FAILS(BOUGH_CORRUPT, try_open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY), &db));
    EXPECT_EQUAL(disk_count(d).writes + disk_count(d).resizes, 0);
    disk_destroy(d);
}

static int fail_to_read(void *offset, disk_call call, uint64_t at, size_t size)
{
    return call == DISK_READ && *(uint64_t *)offset - at < size ? EIO : 0;
}

TEST(an_unreadable_block_fails_the_open_only_where_the_log_may_go_on)
{
    crash_with_records();
    for (int block = -2; block < 10; block++) {
        uint64_t offset = record_offsets[RECORDS] + block * BOUGH_PAGE_SIZE;
        bough_db *db;
        disk_watch(d, fail_to_read, &offset);
        FAILS(block > 2 ? BOUGH_OK : BOUGH_IO, try_open_on(d, NULL, &db));
        if (db)
            EXPECT_STATE(db, NULL, "k=6");
        else
            EXPECT_MESSAGE(format("page %d:", (int)(offset / BOUGH_PAGE_SIZE)));
        OK(bough_close(db));
    }
    disk_destroy(d);
}

TEST(rot_is_found_past_an_unreadable_block)
{
    bough_db *db;
    crash_with_records();
    spoil_record(3);
    spoil_record(4);
    disk_watch(d, fail_to_read, &record_offsets[5]);
    FAILS(BOUGH_CORRUPT, try_open_on(d, NULL, &db));
    disk_destroy(d);
}

TEST(a_block_in_the_wrong_place_is_not_a_record)
{
    char block[BOUGH_PAGE_SIZE];
    crash_with_records();
    disk_peek(d, record_offsets[2], block, sizeof block);
    disk_poke(d, record_offsets[RECORDS] + BOUGH_PAGE_SIZE, block, sizeof block);
    EXPECT_TEXT(state_on(d), "k=6");
}

TEST(records_from_before_a_checkpoint_are_ignored)
{
    crash_with_records();
    bough_db *db = open_on(d, NULL);
    start_log(db);
    for (int i = 0; i < 5; i++)
        edit(db, NULL, format("k=old%d", i));
    OK(bough_checkpoint(db));
    edit(db, NULL, "k=new");
    cut_power(db);
    EXPECT_TEXT(state_on(d), "k=new");
}

/* Two copies go on to checkpoints that only the salt tells apart. */
TEST(a_block_with_the_right_epoch_and_place_but_another_salt_is_not_a_record)
{
    char block[BOUGH_PAGE_SIZE];
    uint64_t offset;
    crash_with_records();
    disk *twin = disk_cut(d, DISK_KEEP_ALL, 1);
    bough_db *db = open_on(d, NULL), *other = open_on(twin, NULL);
    OK(bough_checkpoint(db));
    OK(bough_checkpoint(other));
    EXPECT_EQUAL(stats_of(db).epoch, stats_of(other).epoch);
    disk_watch(twin, remember_write, &offset);
    edit(other, NULL, "k=twin");
    disk_watch(twin, NULL, NULL);
    EXPECT_EQUAL(stats_of(other).log_pages_used, 1);
    disk_peek(twin, offset, block, sizeof block);
    close_with_disk(other, twin);
    cut_power(db);
    disk_poke(d, offset, block, sizeof block);
    EXPECT_TEXT(state_on(d), "k=6");
}

/* Its record begins a new block. */
static void put_wide_row(bough_db *db)
{
    fill(db, NULL, ROWS(1, .size = 4030));
}

/* Its log is empty. */
static bough_db *open_unsynced(void)
{
    d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = 3600000));
    start_log(db);
    OK(bough_checkpoint(db));
    return db;
}

/* Goes on with a disk that kept every write, but has these bytes in one block. */
static void cut_power_but_for(bough_db *db, uint64_t offset, const char *block)
{
    disk *cut = disk_cut(d, DISK_KEEP_ALL, 1);
    close_with_disk(db, d);
    d = cut;
    disk_poke(d, offset, block, BOUGH_PAGE_SIZE);
}

TEST(a_block_cannot_follow_an_older_image_of_the_block_before)
{
    char older[BOUGH_PAGE_SIZE];
    uint64_t offset;
    bough_db *db = open_unsynced();
    disk_watch(d, remember_write, &offset);
    edit(db, NULL, "k=1");
    disk_watch(d, NULL, NULL);
    disk_peek(d, offset, older, sizeof older);
    edit(db, NULL, "k=2");
    EXPECT_EQUAL(stats_of(db).log_pages_used, 1);
    put_wide_row(db);
    EXPECT_AT_LEAST(stats_of(db).log_pages_used, 2);
    cut_power_but_for(db, offset, older);
    EXPECT_TEXT(state_on(d), "k=1");
}

/* Under the same salt the retry would have the same checksum, to which the next block links. */
TEST(repeating_a_lost_transaction_does_not_bring_back_the_one_after_it)
{
    static const char zeros[BOUGH_PAGE_SIZE];
    uint64_t offset;
    bough_db *db = open_unsynced();
    disk_watch(d, remember_write, &offset);
    edit(db, NULL, "k=1");
    disk_watch(d, NULL, NULL);
    put_wide_row(db);
    cut_power_but_for(db, offset, zeros);
    db = open_on(d, NULL);
    EXPECT_STATE(db, NULL, "k=0");
    edit(db, NULL, "k=1");
    cut_power(db);
    db = open_on(d, NULL);
    EXPECT_STATE(db, NULL, "k=1");
    OK(bough_checkpoint(db)); /* the cut may have left the backup superblock behind */
    close_with_disk(db, d);
}

TEST(opening_a_live_log_only_to_read_it_writes_nothing)
{
    crash_with_records();
    bough_db *db = open_on(d, NULL);
    EXPECT_STATE(db, NULL, "k=6");
    OK(bough_close(db));
    EXPECT_EQUAL(disk_count(d).writes + disk_count(d).resizes + disk_count(d).syncs, 0);
    disk_destroy(d);
}

TEST(read_only_media_show_every_acknowledged_transaction_after_a_crash)
{
    crash_with_records();
    for (disk_call call = DISK_WRITE; call <= DISK_RESIZE; call++)
        disk_fail(d, call, 1, true, EROFS);
    bough_db *db = open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY));
    EXPECT_STATE(db, NULL, "k=6");
    EXPECT_EQUAL(disk_count(d).failures, 0);
    close_with_disk(db, d);
}

static int note_commit(void *list, const bough_commit *commit)
{
    note(list, "%d,%lld,%02x%02x,%s", (int)commit->id, (long long)commit->time, commit->uid[0],
         commit->uid[BOUGH_UID_SIZE - 1], commit->message);
    return BOUGH_OK;
}

static int note_tag(void *list, const char *name, uint64_t commit)
{
    note(list, "%s,%d", name, (int)commit);
    return BOUGH_OK;
}

struct survey {
    bough_db *db;
    notes all;
};

static int note_branch(void *context, const bough_branch *branch)
{
    struct survey *survey = context;
    note(&survey->all, "%s,%d,%lld,%d,%d,%d", branch->name, (int)branch->origin,
         (long long)branch->created, branch->is_main, branch->uncommitted,
         (int)branch->settings->keep_commits);
    bough_txn *txn = begin_read(survey->db, branch->name);
    note(&survey->all, "{%s}", contents(txn));
    OK(bough_log(txn, NULL, BOUGH_WITH_PRUNED, note_commit, &survey->all));
    bough_txn_abort(txn);
    return BOUGH_OK;
}

static notes survey_of(bough_db *db)
{
    struct survey survey = {db};
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_branch_list(txn, note_branch, &survey));
    OK(bough_tag_list(txn, note_tag, &survey.all));
    bough_txn_abort(txn);
    return survey.all;
}

/* By a reader and by a writer, under the system's clock. */
static void expect_same_after_power_cut(bough_db *db)
{
    notes wanted = survey_of(db);
    disk *cut = disk_cut(d, DISK_LOSE_ALL, 1);
    bough_db *reader = open_on(cut, OPTIONS(.flags = BOUGH_READ_ONLY));
    bough_db *writer = open_on(cut, NULL);
    notes read = survey_of(reader), recovered = survey_of(writer);
    EXPECT_TEXT(read.text, wanted.text);
    EXPECT_TEXT(recovered.text, wanted.text);
    OK(bough_close(reader));
    OK(bough_checkpoint(writer));
    close_with_disk(writer, cut);
}

#define STEP(branch, call)                                                                         \
    do {                                                                                           \
        clock.now += HOUR;                                                                         \
        TRANSACT(db, branch, call);                                                                \
        expect_same_after_power_cut(db);                                                           \
    } while (0)

static int change_and_commit(bough_txn *txn, const char *edits)
{
    apply(txn, edits);
    return bough_commit_create(txn, edits, 0, NULL);
}

TEST(every_operation_comes_back_with_its_ids_uids_and_times)
{
    manual_clock clock;
    manual_clock_init(&clock);
    d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.clock = &clock.table, .checkpoint_age_ms = UINT32_MAX));
    bough_slice from = text("c"), to = text("e");
    bough_branch_settings automatic = {sizeof automatic, BOUGH_AUTO_COMMIT, 2, 3 * HOUR};
    start_log(db);
    STEP(NULL, change_and_commit(txn, "a=1 c=1 d=1 e=1 -k x/k=1 y/"));
    STEP(NULL, bough_bucket_rename(txn, "x", "z"));
    STEP(NULL, bough_bucket_drop(txn, "y"));
    STEP(NULL, bough_branch_create(txn, "side", NULL));
    STEP(NULL, bough_delete_range(open_bucket(txn, "b"), &from, &to, NULL));
    STEP(NULL, bough_delete_range(open_bucket(txn, "z"), NULL, NULL, NULL));
    STEP(NULL, change_and_commit(txn, ""));
    STEP("side", change_and_commit(txn, "s=1"));
    STEP(NULL, bough_tag_create(txn, "v1", "main~1"));
    STEP(NULL, bough_branch_create(txn, "old", "main@2026-03-01T02:00:00Z"));
    EXPECT_AT_LEAST(stats_of(db).log_pages_used, 10);
    STEP(NULL, bough_merge(txn, "side", NULL, NULL));
    STEP(NULL, bough_revert(txn, "main", NULL, NULL));
    STEP("old", bough_pick(txn, "side", NULL, NULL));
    STEP(NULL, bough_rollback(txn, "main~1", 0));
    STEP(NULL, bough_restore(txn, "v1", "b", NULL));
    STEP(NULL, bough_discard(txn));
    STEP(NULL, bough_branch_rename(txn, "side", "next"));
    STEP(NULL, bough_branch_set_main(txn, "next"));
    STEP(NULL, bough_branch_delete(txn, "old"));
    STEP(NULL, bough_tag_delete(txn, "v1"));
    STEP("main", bough_prune(txn, 1, 0, NULL));
    STEP(NULL, bough_branch_configure(txn, &automatic));
    for (int i = 0; i < 8; i++)
        STEP(NULL, bough_put(open_bucket(txn, "b"), text("auto"), key_of(i), 0));
    close_with_disk(db, d);
}

TEST(records_that_span_blocks_come_back)
{
    d = disk_create();
    bough_db *db = open_on(d, NULL);
    start_log(db);
    edit(db, NULL, "-k");
    for (int i = 0; i < 150; i++)
        fill(db, NULL, ROWS(1, .first = i, .size = 3950 + i));
    TRANSACT(db, NULL,
             bough_put_stream(open_bucket(txn, "b"), key_of(150), pattern_read,
                              &(pattern_source){4100, 150}, 0));
    cut_power(db);
    db = open_on(d, NULL);
    bough_txn *txn = begin_read(db, NULL);
    for (int i = 0; i <= 150; i++)
        expect_rows(open_bucket(txn, "b"), ROWS(1, .first = i, .size = 3950 + i));
    bough_txn_abort(txn);
    close_with_disk(db, d);
}

/* Its 40 records take 400 pages to replay. */
static void crash_with_costly_records(void)
{
    d = disk_create();
    bough_db *db = open_on(d, NULL);
    for (int i = 0; i < 600; i++)
        edit(db, NULL, "k=1 -k");
    fill(db, NULL, ROWS(20000));
    OK(bough_checkpoint(db));
    for (int i = 0; i < 40; i++) {
        disk_watch(d, i == 37 ? remember_write : NULL, &record_offsets[0]);
        fill(db, NULL, ROWS(10, .first = 500 * i, .step = 50, .seed = 1));
    }
    EXPECT_AT_LEAST(stats_of(db).memory_pages, 400);
    cut_power(db);
}

TEST(late_rot_is_found_before_a_replay_short_of_memory_writes_anything)
{
    bough_db *db;
    crash_with_costly_records();
    spoil_record(0);
    FAILS(BOUGH_CORRUPT, try_open_on(d, OPTIONS(.cache_bytes = 256 * KIB), &db));
    EXPECT_EQUAL(disk_count(d).writes + disk_count(d).resizes, 0);
    disk_destroy(d);
}

TEST_EACH(a_log_replays_with_far_less_memory_than_wrote_it, 2)
{
    crash_with_costly_records();
    bough_db *db = open_on(d, OPTIONS(.cache_bytes = 256 * KIB, .flags = _i ? BOUGH_READ_ONLY : 0));
    if (!_i)
        EXPECT_AT_MOST(stats_of(db).cache_bytes, 320 * KIB);
    bough_txn *txn = begin_read(db, NULL);
    expect_rows(open_bucket(txn, "b"), ROWS(400, .step = 50, .seed = 1));
    expect_rows(open_bucket(txn, "b"), ROWS(400, .first = 1, .step = 50));
    bough_txn_abort(txn);
    close_with_disk(db, d);
}

static uint64_t bytes_read_at_open(uint64_t entries)
{
    d = disk_create();
    bough_db *db = open_on(d, NULL);
    fill(db, NULL, ROWS(entries, .size = 1000));
    /* Scattered holes, for a long free list. */
    fill(db, NULL, ROWS(entries / 8, .step = 8, .size = 1000, .seed = 1));
    OK(bough_close(db));
    db = open_on(d, NULL);
    start_log(db);
    for (int i = 0; i < 10; i++)
        fill(db, NULL, ROWS(1, .first = 4 * i));
    cut_power(db);
    db = open_on(d, NULL);
    uint64_t bytes = disk_count(d).bytes_read;
    close_with_disk(db, d);
    return bytes;
}

TEST(bytes_read_at_open_do_not_grow_with_the_file)
{
    uint64_t small = bytes_read_at_open(600), large = bytes_read_at_open(60000);
    EXPECT_AT_MOST(small, 512 * KIB);
    EXPECT_AT_MOST(large, small + 4 * BOUGH_PAGE_SIZE);
}
