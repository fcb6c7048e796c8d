/* The upgrade to format 2, and the way back. */
#include "listing.h"
#include "versions.h"

#include <stdlib.h>
#include <string.h>

#define COPY "copy.bough"

static bough_db *open_format(uint64_t number)
{
    manual_clock_init(&test_clock);
    return open_store(OPTIONS(.format = number, .durability = BOUGH_EVENTUAL,
                              .cache_bytes = 256 * KIB, .clock = &test_clock.table));
}

static bough_db *open_backup(void)
{
    bough_db *copy;
    expect_sound(COPY, NULL);
    OK(bough_open(COPY, OPTIONS(.flags = BOUGH_MUST_EXIST), &copy));
    return copy;
}

static void change_settings(bough_db *db, int first, int count)
{
    for (int i = first; i < first + count; i++) {
        test_clock.now += SECOND;
        fill(db, NULL, ROWS(1, .first = i * 7 % 500, .size = 32, .seed = i + 1));
        TRANSACT(db, NULL, bough_commit_create(txn, "", 0, NULL));
    }
}

/* Stubs, a tag, merged and live branches, a renamed bucket, and uncommitted work. */
static void make_history(bough_db *db, int versions)
{
    fill(db, NULL, ROWS(500, .size = 32));
    commit(db, NULL, "old/k=1");
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", NULL));
    change_settings(db, 0, 10);
    prune(db, "main", 3, 0);
    for (int i = 0; i < versions / 20; i++) {
        create_branch(db, "topic", "main");
        commit(db, "topic", format("topic/k=%d", i));
        change_settings(db, 20 * i + 10, 18);
        merge(db, "main", "topic");
        TRANSACT(db, NULL, bough_branch_delete(txn, "topic"));
    }
    TRANSACT(db, NULL, bough_bucket_rename(txn, "old", "new"));
    commit(db, NULL, "");
    create_branch(db, "side", "main~5");
    commit(db, "side", "old/k=2");
    configure(db, "side", 0, 1000, 0);
    edit(db, "side", "old/l=uncommitted");
}

static int fold_bytes(uint64_t *digest, bough_slice bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        *digest = (*digest ^ ((const uint8_t *)bytes.data)[i]) * 1099511628211U;
    return BOUGH_OK;
}

static int fold_bundle(void *digest, const void *data, size_t size)
{
    return fold_bytes(digest, (bough_slice){data, size});
}

static void fold_data(uint64_t *digest, bough_txn *txn, const char *name)
{
    bough_bucket *bucket;
    bough_cursor *cursor;
    bough_slice key, value;
    if (bough_bucket_open(txn, name, 0, &bucket) == BOUGH_NOT_FOUND)
        return;
    OK(bough_cursor_open(bucket, &cursor));
    int code = bough_cursor_first(cursor, &key, &value);
    for (; code == BOUGH_OK; code = bough_cursor_next(cursor, &key, &value)) {
        fold_bytes(digest, key);
        fold_bytes(digest, value);
    }
    FAILS(BOUGH_NOT_FOUND, code);
}

/* Of every commit up to `last`: its row, its message and its data. */
static uint64_t digest_commits(bough_db *db, int last)
{
    static const char *const buckets[] = {"b", "old", "new", "topic"};
    uint64_t digest = 0;
    for (int id = 1; id <= last; id++) {
        int code = try_revision(db, format("%d", id));
        fold_bundle(&digest, &code, sizeof code);
        if (code)
            continue;
        const commit_copy *c = describe(db, format("%d", id));
        fold_bundle(&digest, c->commit.uid, BOUGH_UID_SIZE);
        fold_bytes(&digest, text(format("%lld %s %s", (long long)c->commit.time, c->parents.text,
                                        c->message)));
        bough_txn *txn = begin_read(db, format("%d", id));
        for (int i = 0; i < COUNT_OF(buckets); i++)
            fold_data(&digest, txn, buckets[i]);
        bough_txn_abort(txn);
    }
    return digest;
}

static uint64_t pages_if_made_in(uint64_t number, void (*make)(bough_db *db, int size), int size)
{
    bough_db *db = open_format(number);
    make(db, size);
    uint64_t pages = used_pages(db);
    close_store(db);
    EXPECT(unlink(STORE) == 0);
    return pages;
}

static uint64_t upgrade(bough_db *db)
{
    uint64_t commits;
    OK(bough_upgrade(db, NULL, NULL, &commits));
    EXPECT_EQUAL(stats_of(db).format, 2);
    return commits;
}

/* ---- Upgrading ------------------------------------------------------------------------------- */

TEST(an_upgrade_changes_no_answer)
{
    bough_db *db = open_format(1);
    make_history(db, 200);
    char *listing = listing_by_library(db);
    uint64_t digest = digest_commits(db, 220);
    EXPECT_EQUAL(stats_of(db).format, 1);
    EXPECT_AT_LEAST(upgrade(db), 200);
    db = reopen_store(db, NULL);
    EXPECT(digest_commits(db, 220) == digest);
    expect_same_listing(listing_by_library(db), listing);
    close_store(db);
}

/* Only the index of uids is larger, by about 40 bytes a commit, since they were drawn at random. */
TEST(an_upgrade_packs_as_well_as_format_2_does)
{
    enum { VERSIONS = 3000 };
    uint64_t native = pages_if_made_in(2, make_history, VERSIONS);
    bough_db *db = open_format(1);
    make_history(db, VERSIONS);
    EXPECT_AT_LEAST(used_pages(db), 20 * native);
    upgrade(db);
    EXPECT_AT_MOST(used_pages(db), native + VERSIONS * 50 / BOUGH_PAGE_SIZE);
    close_store(db);
}

TEST(nothing_upgrades_by_itself)
{
    bough_db *db = open_format(1);
    commit(db, NULL, "k=1");
    db = reopen_store(db, OPTIONS(.format = 2));
    commit(db, NULL, "k=2");
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    OK(bough_gc(db, NULL, NULL, NULL, NULL));
    db = reopen_store(db, OPTIONS(.flags = BOUGH_READ_ONLY));
    FAILS(BOUGH_MISUSE, bough_upgrade(db, NULL, NULL, NULL));
    EXPECT_EQUAL(stats_of(db).format, 1);
    close_store(db);
}

TEST_EACH(a_finished_store_is_not_written_to, 2)
{
    bough_db *db = open_format(_i + 1);
    make_history(db, 60);
    upgrade(db);
    OK(bough_close(db));
    uint64_t digest = file_digest(STORE);
    db = open_store(NULL);
    EXPECT_EQUAL(upgrade(db), 0);
    EXPECT_EQUAL(stats_of(db).pages_written, 0);
    close_store(db);
    EXPECT(file_digest(STORE) == digest);
}

static int stop_after(void *steps, uint64_t done, uint64_t total)
{
    EXPECT(done <= total);
    return --*(int *)steps > 0 ? BOUGH_OK : BOUGH_CANCELLED;
}

TEST(the_first_step_leaves_format_2_in_both_superblocks_and_no_log)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, OPTIONS(.format = 1));
    start_log(db);
    commit(db, NULL, "k=logged");
    EXPECT_AT_LEAST(stats_of(db).log_pages_used, 1);
    FAILS(BOUGH_CANCELLED, bough_upgrade(db, stop_after, &(int){1}, NULL));
    EXPECT_EQUAL(stats_of(db).log_pages, 0);
    disk *cut = disk_cut(d, DISK_LOSE_ALL, 0);
    for (uint64_t page = 0; page < 2; page++) {
        uint8_t version;
        disk_peek(cut, page * BOUGH_PAGE_SIZE + 12, &version, 1);
        EXPECT_EQUAL(version, 2);
    }
    EXPECT_TEXT(state_on(cut), "k=logged");
    close_with_disk(db, d);
}

TEST(work_goes_on_between_the_steps_of_an_upgrade)
{
    bough_db *db = open_format(1);
    make_history(db, 100);
    uint64_t digest = digest_commits(db, 110);
    bough_txn *reader = begin_read(db, "side");
    int rounds = 0;
    for (int code = BOUGH_CANCELLED; code == BOUGH_CANCELLED; rounds++) {
        code = bough_upgrade(db, stop_after, &(int){4}, NULL);
        EXPECT(code == BOUGH_OK || code == BOUGH_CANCELLED);
        change_settings(db, 1000 + rounds, 1);
        expect_sound(STORE, NULL);
        EXPECT_AT_MOST(rounds, 20);
    }
    EXPECT_AT_LEAST(rounds, 4);
    expect_filled(db, "v1", ROWS(500, .size = 32));
    EXPECT_EQUAL(count_of(open_bucket(reader, "old")), 2);
    bough_txn_abort(reader);
    EXPECT(digest_commits(db, 110) == digest);
    EXPECT_AT_MOST(used_pages(db), 40);
    close_store(db);
}

/* The second time, each undo is larger than a commit would write in a store this full. */
TEST_EACH(a_full_store_is_upgraded, 2)
{
    const bough_options *options =
        OPTIONS(.format = 1, .durability = BOUGH_EVENTUAL, .max_file_bytes = 4 * MIB);
    bough_db *db = open_store(options);
    fill(db, NULL, ROWS(2000, .size = 400));
    configure(db, "main", BOUGH_AUTO_COMMIT, 0, 0);
    for (int code = BOUGH_OK, seed = 1; code != BOUGH_FULL; seed++) {
        bough_txn *txn = begin_write(db, NULL);
        code = put_rows(open_bucket(txn, "b"),
                        ROWS(_i ? 45 : 1, .step = _i ? 3 : 1, .size = 400, .seed = seed));
        if (code)
            bough_txn_abort(txn);
        else
            code = bough_txn_commit(txn);
        EXPECT(code == BOUGH_OK || code == BOUGH_FULL);
    }
    uint64_t before = used_pages(db), digest = digest_commits(db, 30);
    upgrade(db);
    EXPECT_AT_MOST(used_pages(db), before * 2 / 3);
    EXPECT(digest_commits(db, 30) == digest);
    fill(db, NULL, ROWS(1000, .first = 5000));
    close_store_on(db, options);
}

TEST(an_upgrade_and_the_way_back_stay_within_their_memory)
{
    counting_allocator allocator;
    counting_allocator_init(&allocator);
    bough_db *db = open_format(1);
    for (int seed = 0; seed < 3; seed++) {
        fill(db, NULL, ROWS(1, .first = 9999, .size = 3 * MIB + seed));
        commit(db, NULL, "");
    }
    make_history(db, 2000);
    db = reopen_store(db, OPTIONS(.cache_bytes = 256 * KIB, .allocator = &allocator.table));
    upgrade(db);
    EXPECT_AT_MOST(allocator.peak_bytes, 768 * KIB);
    OK(bough_backup_as(db, COPY, 1, NULL, NULL));
    EXPECT_AT_MOST(allocator.peak_bytes, 1280 * KIB);
    close_store(db);
    expect_sound(COPY, NULL);
}

TEST(stats_of_the_size_that_release_1_0_had_are_not_overrun)
{
    bough_db *db = open_format(2);
    bough_stats stats = {.size = offsetof(bough_stats, format), .format = 77};
    OK(bough_stat(db, &stats));
    EXPECT(stats.format == 77 && stats.epoch > 0 && stats.size == offsetof(bough_stats, format));
    close_store(db);
}

/* ---- Copies in another format ---------------------------------------------------------------- */

TEST_EACH(a_copy_has_the_format_asked_for_and_the_same_answers, 6)
{
    uint64_t own = _i / 3 + 1, asked = _i % 3;
    bough_db *db = open_format(own);
    make_history(db, 100);
    OK(bough_backup_as(db, COPY, asked, NULL, NULL));
    bough_db *copy = open_backup();
    EXPECT_EQUAL(stats_of(copy).format, asked ? asked : own);
    EXPECT_EQUAL(stats_of(db).format, own);
    EXPECT(digest_commits(copy, 120) == digest_commits(db, 120));
    expect_same_listing(listing_by_library(copy), listing_by_library(db));
    EXPECT_TEXT(log_of(copy, "main~90", BOUGH_WITH_PRUNED),
                log_of(db, "main~90", BOUGH_WITH_PRUNED));

    /* The merge follows the rename, and takes the next id. */
    EXPECT_EQUAL(commit(copy, "side", ""), commit(db, "side", ""));
    merge(copy, "main", "side");
    bough_txn *txn = begin_read(copy, "main");
    EXPECT_EQUAL(count_of(open_bucket(txn, "new")), 2);
    bough_txn_abort(txn);
    OK(bough_close(copy));
    close_store(db);
}

static void rename_a_large_bucket(bough_db *db, int size)
{
    fill(db, NULL, ROWS(size));
    for (int i = 0; i < 6; i++) {
        commit(db, NULL, "");
        TRANSACT(db, NULL, bough_bucket_rename(txn, i % 2 ? "a" : "b", i % 2 ? "b" : "a"));
    }
}

static void fork_uncommitted_work(bough_db *db, int size)
{
    commit(db, NULL, "other/k=1");
    fill(db, NULL, ROWS(size));
    for (int i = 0; i < 6; i++) {
        edit(db, NULL, format("other/k=%d", i + 2));
        create_branch(db, format("branch%d", i), "main");
    }
}

static void commit_forks_of_uncommitted_work(bough_db *db, int size)
{
    fork_uncommitted_work(db, size);
    commit(db, NULL, "");
    for (int i = 0; i < 6; i++)
        commit(db, format("branch%d", i), "");
}

TEST_EACH(versions_share_pages_in_the_copy_as_in_format_1, 4)
{
    static void (*const makers[])(bough_db *, int) = {make_history, rename_a_large_bucket,
                                                      fork_uncommitted_work,
                                                      commit_forks_of_uncommitted_work};
    int size = _i ? 8000 : 400;
    uint64_t native = pages_if_made_in(1, makers[_i], size);
    bough_db *db = open_format(2);
    makers[_i](db, size);
    OK(bough_backup_as(db, COPY, 1, NULL, NULL));
    bough_db *copy = open_backup();
    EXPECT_AT_MOST(used_pages(copy), native + native / 10);
    expect_same_listing(listing_by_library(copy), listing_by_library(db));
    OK(bough_close(copy));
    close_store(db);
}

TEST(an_empty_store_goes_back_too)
{
    bough_db *db = open_format(2);
    OK(bough_backup_as(db, COPY, 1, NULL, NULL));
    bough_db *copy = open_backup();
    expect_same_listing(listing_by_library(copy), listing_by_library(db));
    OK(bough_close(copy));
    close_store(db);
}

TEST_EACH(a_copy_that_is_stopped_or_has_no_such_format_leaves_no_file, 2)
{
    bough_db *db = open_format(_i + 1);
    make_history(db, 400);
    FAILS(BOUGH_INVALID, bough_backup_as(db, COPY, 3, NULL, NULL));
    EXPECT_MESSAGE("there is no format 3");
    int steps = 1;
    for (int code; (code = bough_backup_as(db, COPY, 2 - _i, stop_after, &(int){steps}));
         steps *= 2) {
        FAILS(BOUGH_CANCELLED, code);
        EXPECT(!file_exists(COPY));
    }
    EXPECT_AT_LEAST(steps, 4);
    close_store(db);
}
