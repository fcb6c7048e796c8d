/* A store at its quota, on a full disk, and on a full file system. */
#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>

#include "support.h"

enum limit { QUOTA, DISK, FILE_SYSTEM, LIMITS };

static disk *d;
static bough_options options;
static bough_db *db;
static uint64_t room;

static void write_text(const char *path, const char *line)
{
    int descriptor = open(path, O_WRONLY);
    if (descriptor < 0 || write(descriptor, line, strlen(line)) < 0)
        skip_test("a user namespace is not permitted here");
    close(descriptor);
}

/* Only this process sees the mount, and it goes when the process does. */
static void enter_small_file_system(void)
{
    int user = geteuid(), group = getegid();
    if (unshare(CLONE_NEWNS) != 0) {
        if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0)
            skip_test("a private mount namespace is not permitted here");
        write_text("/proc/self/setgroups", "deny");
        write_text("/proc/self/uid_map", format("0 %d 1", user));
        write_text("/proc/self/gid_map", format("0 %d 1", group));
    }
    char *here = getcwd(NULL, 0);
    if (mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("tmpfs", here, "tmpfs", 0, format("size=%d", (int)room)) != 0)
        skip_test("mounting a tmpfs is not permitted here");
    EXPECT(chdir(here) == 0);
    free(here);
}

static void start(enum limit limit, uint64_t bytes)
{
    room = bytes;
    options = *OPTIONS(.max_file_bytes = limit == QUOTA ? room : 0);
    if (limit == FILE_SYSTEM) {
        enter_small_file_system();
    } else {
        d = disk_create();
        disk_limit(d, limit == DISK ? room : 0);
        options.io = disk_io(d);
    }
    db = open_store(&options);
}

static uint64_t length(void)
{
    return d ? disk_size(d) : file_size(STORE);
}

static void finish(void)
{
    if (d)
        EXPECT_AT_MOST(disk_count(d).largest_size, room);
    close_store_on(db, &options);
    disk_destroy(d);
}

/* One transaction; false if the store is full. */
static bool attempt(const char *branch, int (*write)(bough_bucket *, rows), rows which,
                    bool commits)
{
    bough_bucket *bucket;
    bough_txn *txn = begin_write(db, branch);
    int code = bough_bucket_open(txn, "b", BOUGH_CREATE, &bucket);
    if (code == BOUGH_OK)
        code = write(bucket, which);
    if (code == BOUGH_OK && commits)
        code = bough_commit_create(txn, NULL, 0, NULL);
    if (code == BOUGH_OK)
        code = bough_txn_commit(txn);
    else
        bough_txn_abort(txn);
    if (code != BOUGH_OK)
        FAILS(BOUGH_FULL, code);
    return code == BOUGH_OK;
}

/* Adds rows until not even one fits, and returns how many there are. */
static uint64_t fill_up(const char *branch, uint64_t count, bool commits)
{
    for (uint64_t batch = 256; batch; batch /= 4)
        while (attempt(branch, put_rows, ROWS(batch, .first = count), commits))
            count += batch;
    return count;
}

TEST_EACH(a_full_store_loses_nothing_can_delete_and_then_takes_writes, LIMITS)
{
    start(_i, 8 * MIB);
    uint64_t count = fill_up(NULL, 0, false);
    EXPECT_AT_LEAST(used_pages(db) * BOUGH_PAGE_SIZE, room * 3 / 4);
    db = reopen_store(db, &options);
    expect_filled(db, NULL, ROWS(count));
    for (uint64_t first = 0; first < 4000; first += 100)
        erase(db, NULL, ROWS(100, .first = first));
    fill(db, NULL, ROWS(1000, .first = 3000));
    expect_filled(db, NULL, ROWS(count - 3000, .first = 3000));
    finish();
}

TEST_EACH(a_full_store_can_drop_a_bucket_or_a_range_and_fill_again, 2 * LIMITS)
{
    start(_i / 2, 2 * MIB);
    uint64_t count = fill_up(NULL, 0, false);
    for (int round = 0; round < 3; round++) {
        TRANSACT(db, NULL,
                 _i % 2 ? bough_bucket_drop(txn, "b")
                        : bough_delete_range(open_bucket(txn, "b"), NULL, NULL, NULL));
        EXPECT_AT_LEAST(fill_up(NULL, 0, false), count * 9 / 10);
    }
    finish();
}

TEST_EACH(scattered_deletes_empty_a_full_store, LIMITS)
{
    start(_i, 2 * MIB);
    uint64_t count = fill_up(NULL, 0, false);
    for (uint64_t first = 0; first < 1500; first++)
        erase(db, NULL, ROWS((count - first + 1499) / 1500, .first = first, .step = 1500));
    EXPECT_STATE(db, NULL, "b/");
    finish();
}

static int free_history(bough_txn *txn, int way)
{
    return way == 0   ? bough_prune(txn, 1, 0, NULL)
           : way == 1 ? bough_rollback(txn, "0", BOUGH_FORCE)
                      : bough_branch_delete(txn, "side");
}

TEST_EACH(a_store_full_of_history_can_be_freed_even_after_deletes_used_their_reserve, 3 * LIMITS)
{
    const char *branch = _i % 3 == 2 ? "side" : "main";
    start(_i / 3, 2 * MIB);
    create_branch(db, "side", NULL);
    for (int seed = 0; seed < 3; seed++)
        EXPECT(attempt(branch, put_rows, ROWS(2000, .seed = seed), true));
    uint64_t count = fill_up(branch, 2000, true), deleted = 0;
    while (deleted < count && attempt(branch, delete_rows, ROWS(1, .first = deleted), false))
        deleted += 40;
    EXPECT_AT_LEAST(deleted, 40);
    db = reopen_store(db, &options);
    TRANSACT(db, NULL, free_history(txn, _i % 3));
    fill(db, NULL, ROWS(1000, .first = count));
    finish();
}

TEST_EACH(deletes_in_a_full_store_can_be_committed_so_that_a_prune_frees_them, LIMITS)
{
    start(_i, 2 * MIB);
    uint64_t count = fill_up(NULL, 0, true), deleted = 0;
    while (deleted < count && attempt(NULL, delete_rows, ROWS(1, .first = deleted), false))
        deleted += 40;
    TRANSACT(db, NULL, bough_commit_create(txn, NULL, 0, NULL));
    TRANSACT(db, NULL, bough_prune(txn, 1, 0, NULL));
    fill(db, NULL, ROWS(100, .first = count));
    finish();
}

TEST_EACH(churn_under_a_tight_limit_runs_for_ever, LIMITS)
{
    uint64_t random = 1;
    start(_i, 512 * KIB);
    fill(db, NULL, ROWS(2000));
    for (int round = 0; round < 2000; round++) {
        uint64_t first = next_random(&random) % 1990;
        if (round % 5 == 0)
            erase(db, NULL, ROWS(10, .first = first));
        else
            fill(db, NULL, ROWS(10, .first = first, .seed = 1));
        fill(db, NULL, ROWS(10, .first = first));
    }
    expect_filled(db, NULL, ROWS(2000));
    finish();
}

TEST_EACH(a_store_shrinks_in_place_on_a_disk_with_no_free_space, LIMITS)
{
    start(_i, 8 * MIB);
    uint64_t count = fill_up(NULL, 0, false);
    for (uint64_t first = 0; first + 2000 <= count; first += 2000) {
        bough_slice from = key_of(first), to = key_of(first + 1800);
        TRANSACT(db, NULL, bough_delete_range(open_bucket(txn, "b"), &from, &to, NULL));
    }
    uint64_t live = used_pages(db) * BOUGH_PAGE_SIZE;
    if (d)
        disk_limit(d, length());
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    EXPECT_AT_MOST(length(), live * 11 / 10);
    bough_txn *txn = begin_read(db, NULL);
    for (uint64_t first = 0; first + 2000 <= count; first += 2000)
        expect_rows(open_bucket(txn, "b"), ROWS(200, .first = first + 1800));
    bough_txn_abort(txn);
    finish();
}

TEST(logged_transactions_can_be_checkpointed_after_something_else_fills_the_disk)
{
    start(DISK, 64 * MIB);
    fill(db, NULL, ROWS(10000));
    start_log(db);
    for (int i = 0; i < 10; i++)
        fill(db, NULL, ROWS(20, .first = 1000 * i, .step = 50, .seed = 1));
    disk *cut = disk_cut(d, DISK_LOSE_ALL, 1);
    disk_limit(d, disk_size(d));
    disk_limit(cut, disk_size(cut));
    OK(bough_checkpoint(db));
    finish();

    db = open_on(cut, OPTIONS(.cache_bytes = 256 * KIB));
    edit(db, NULL, "-k");
    bough_txn *txn = begin_read(db, NULL);
    expect_rows(open_bucket(txn, "b"), ROWS(200, .step = 50, .seed = 1));
    bough_txn_abort(txn);
    close_with_disk(db, cut);
}

TEST(a_stream_that_does_not_fit_is_full_and_leaves_its_room_free)
{
    start(QUOTA, MIB);
    options.cache_bytes = 256 * KIB;
    db = reopen_store(db, &options);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_FULL, bough_put_stream(create_bucket(txn, "b"), text("k"), pattern_read,
                                       &(pattern_source){GIB}, 0));
    bough_txn_abort(txn);
    fill(db, NULL, ROWS(1, .size = 600 * KIB));
    finish();
}

TEST(a_store_larger_than_its_quota_can_be_read_and_emptied)
{
    start(DISK, 64 * MIB);
    fill(db, NULL, ROWS(10000));
    options.max_file_bytes = 512 * KIB;
    db = reopen_store(db, &options);
    room = length();
    expect_filled(db, NULL, ROWS(10000));
    disk_reset_counts(d);
    EXPECT(!attempt(NULL, put_rows, ROWS(5000, .first = 10000), false));
    edit(db, NULL, "-b/");
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    EXPECT_AT_MOST(length(), 512 * KIB);
    fill(db, NULL, ROWS(1000));
    finish();
}

TEST(a_creation_that_finds_no_room_is_full_and_works_later)
{
    d = disk_create();
    disk_limit(d, BOUGH_PAGE_SIZE);
    FAILS(BOUGH_FULL, try_open_on(d, NULL, &db));
    disk_limit(d, 0);
    EXPECT_TEXT(state_on(d), "");
}
