/* The way out of a store that is full of history, also when the power is cut on the way. */
#include "support.h"

enum way_out { PRUNE, RETAIN, ROLL_BACK, DELETE_BRANCH, DELETE_TAG, WAYS };

static disk *d;
static bough_options options;
static bough_db *db;
static manual_clock wall;

static int try_commit(const char *branch, size_t size, uint64_t seed)
{
    bough_txn *txn = begin_write(db, branch);
    int code = put_rows(create_bucket(txn, "b"), ROWS(1, .size = size, .seed = seed));
    if (code == BOUGH_OK)
        code = bough_commit_create(txn, "m", 0, NULL);
    if (code == BOUGH_OK)
        return bough_txn_commit(txn);
    bough_txn_abort(txn);
    return code;
}

static void start(uint64_t room, bool by_quota, uint64_t cache_bytes)
{
    manual_clock_init(&wall);
    d = disk_create();
    disk_limit(d, by_quota ? 0 : room);
    options = *OPTIONS(.io = disk_io(d), .max_file_bytes = by_quota ? room : 0,
                       .cache_bytes = cache_bytes, .clock = &wall.table);
    db = open_store(&options);
}

/* Format 2 fits several times as many empty commits in the same room. */
static uint64_t room_for_history(uint64_t in_format_1)
{
    return chosen_format() == 1 ? in_format_1 : 200 * KIB + in_format_1 / 8;
}

static int try_empty_commits(int count)
{
    int code = BOUGH_OK;
    for (int turn = 0; turn < 2 && code == BOUGH_OK; turn++) {
        bough_txn *txn = begin_write(db, turn ? "dev" : "main");
        for (int i = 0; i < count && code == BOUGH_OK; i++)
            code = bough_commit_create(txn, "m", BOUGH_ALLOW_EMPTY, NULL);
        if (code == BOUGH_OK)
            code = bough_txn_commit(txn);
        else
            bough_txn_abort(txn);
    }
    return code;
}

/* Empty commits are the worst case: the history tree is all that there is. */
static void fill_with_history(enum way_out way)
{
    commit(db, NULL, "k=1");
    create_branch(db, "dev", NULL);
    OK(try_empty_commits(1));
    TRANSACT(db, NULL, bough_tag_create(txn, "tag", "1"));
    for (int count = 8; count > 0; count /= 2)
        while (try_empty_commits(count) == BOUGH_OK)
            continue;
    if (way != DELETE_TAG)
        return;
    /* Only a tag holds the commits of "dev" now. Deleting the first makes room for the second. */
    bough_txn *txn = begin_write(db, NULL);
    OK(bough_tag_delete(txn, "tag"));
    OK(bough_tag_create(txn, "tag", "dev"));
    OK(bough_branch_delete(txn, "dev"));
    OK(bough_txn_commit(txn));
}

static int take_way_out(bough_txn *txn, enum way_out way)
{
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    settings.keep_commits = 3;
    return way == PRUNE           ? bough_prune(txn, 3, 0, NULL)
           : way == RETAIN        ? bough_branch_configure(txn, &settings)
           : way == ROLL_BACK     ? bough_rollback(txn, "1", 0)
           : way == DELETE_BRANCH ? bough_branch_delete(txn, "dev")
                                  : bough_tag_delete(txn, "tag");
}

TEST_EACH(each_way_out_of_a_store_full_of_commits_works, 4 * WAYS)
{
    enum way_out way = (enum way_out)(_i % WAYS);
    start(_i / WAYS % 2 ? room_for_history(3 * MIB) : 300 * KIB, _i % 2,
          _i / WAYS / 2 ? 256 * KIB : 0);
    fill_with_history(way);
    uint64_t used = used_pages(db);
    bough_txn *aborted = begin_write(db, NULL);
    OK(take_way_out(aborted, way));
    bough_txn_abort(aborted);
    EXPECT_STATE(db, "2", "k=1");
    EXPECT_STATE(db, "3", "k=1");
    TRANSACT(db, NULL, take_way_out(txn, way));
    /* The other branch's rows keep every leaf of commits in use, and in format 2 those are nearly
     * all that there is. */
    EXPECT_AT_MOST(used_pages(db), chosen_format() == 1 ? used * 9 / 10 : used * 97 / 100);
    OK(try_commit(NULL, 100, 1));
    close_store_on(db, &options);
    disk_destroy(d);
}

enum { MAX_CUTS = 400 };
static disk *cuts[MAX_CUTS];
static int cut_count;

/* At each of the first syncs, and then at every eleventh, since each cut takes the way out again.
 */
static int cut_at_sync(void *context, disk_call call, uint64_t offset, size_t size)
{
    static int syncs;
    if (call == DISK_SYNC && (++syncs <= 12 || syncs % 11 == 0) && cut_count < MAX_CUTS) {
        cuts[cut_count] = disk_cut(d, (disk_fate)(cut_count % DISK_FATES), (uint64_t)cut_count);
        cut_count++;
    }
    return 0;
}

TEST_EACH(a_power_cut_between_steps_leaves_a_sound_store_with_the_same_way_out, WAYS)
{
    enum way_out way = (enum way_out)_i;
    start(room_for_history(MIB), true, 0);
    fill_with_history(way);
    uint64_t head = resolve(db, "main");
    disk_watch(d, cut_at_sync, NULL);
    TRANSACT(db, NULL, take_way_out(txn, way));
    disk_watch(d, NULL, NULL);
    close_store_on(db, &options);
    EXPECT_AT_LEAST(cut_count, 8);
    for (int i = 0; i < cut_count; i++) {
        options.io = disk_io(cuts[i]);
        db = open_store(&options);
        EXPECT(resolve(db, "main") == head || (way == ROLL_BACK && resolve(db, "main") == 1));
        EXPECT_STATE(db, NULL, "k=1");
        bough_txn *txn = begin_write(db, NULL);
        int code = take_way_out(txn, way);
        EXPECT(code == BOUGH_OK || (code == BOUGH_NOT_FOUND && way >= DELETE_BRANCH));
        OK(bough_txn_commit(txn));
        OK(try_commit(NULL, 100, 1));
        close_store_on(db, &options);
        disk_destroy(cuts[i]);
    }
    disk_destroy(d);
}

/* Commits a minute apart on a branch that keeps a week, until the store is full. */
static uint64_t fill_within_a_week(const char *branch, size_t size)
{
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    settings.keep_time = 7 * DAY;
    TRANSACT(db, branch, bough_branch_configure(txn, &settings));
    /* The first refusal gives the log's room back. */
    for (int refusals = 0; refusals < 2; wall.now += 60 * SECOND)
        refusals += try_commit(branch, size, (uint64_t)wall.now) != BOUGH_OK;
    return resolve(db, branch);
}

/* By a quota and a full disk; too large for the log or not; filled by this branch or another. */
TEST_EACH(a_commit_that_finds_the_store_full_takes_some_of_what_has_expired, 8)
{
    size_t size = _i & 2 ? 100 * KIB : 10 * KIB;
    start(2 * MIB, _i & 1, 0);
    create_branch(db, "dev", NULL);
    uint64_t last = fill_within_a_week(_i & 4 ? "dev" : "main", size);
    wall.now += 6 * DAY;
    FAILS(BOUGH_FULL, try_commit(NULL, size, 1));
    EXPECT_EQUAL(resolve(db, "1"), 1);
    wall.now += 2 * DAY;
    db = reopen_store(db, &options);
    OK(try_commit(NULL, size, 1));
    EXPECT_EQUAL(resolve(db, format("%d", (int)last / 2)), last / 2);
    for (uint64_t seed = 2; seed < last / 2; seed++)
        OK(try_commit(NULL, size, seed));
    close_store_on(db, &options);
    disk_destroy(d);
}

TEST(a_prune_trusts_a_long_sleep_only_in_a_full_store)
{
    uint64_t pruned;
    start(2 * MIB, true, 0);
    uint64_t last = fill_within_a_week("main", 10 * KIB);
    wall.now += 365 * DAY;
    TRANSACT(db, NULL, bough_prune(txn, 0, 0, &pruned));
    EXPECT_WITHIN(pruned, last / 5, last / 3);
    options.max_file_bytes = 0;
    db = reopen_store(db, &options);
    TRANSACT(db, NULL, bough_prune(txn, 0, 0, &pruned));
    EXPECT_EQUAL(pruned, 0);
    close_store_on(db, &options);
    disk_destroy(d);
}
