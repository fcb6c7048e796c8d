/* Cases in which packed history could fail where whole commits do not. */
#include "parcel.h"
#include "versions.h"

static bough_db *open_packed(uint64_t quota)
{
    return open_store(OPTIONS(.format = 2, .durability = BOUGH_EVENTUAL, .max_file_bytes = quota,
                              .cache_bytes = 256 * KIB));
}

enum { KEYS = 7000 };

/* Changes a key in each of five leaves, and commits. */
static int change_some(bough_db *db, const char *branch, uint64_t round)
{
    bough_txn *txn = begin_write(db, branch);
    const rows some = ROWS(5, round * 37 % (KEYS / 5), .step = KEYS / 5, .size = 32, .seed = round);
    int code = put_rows(open_bucket(txn, "b"), some);
    if (code == BOUGH_OK)
        code = bough_commit_create(txn, NULL, 0, NULL);
    if (code == BOUGH_OK)
        return bough_txn_commit(txn);
    bough_txn_abort(txn);
    return code;
}

static void fill_up(bough_db *db, const char *branch)
{
    int code = BOUGH_OK;
    for (uint64_t round = 1; code == BOUGH_OK; round++)
        code = change_some(db, branch, round);
    FAILS(BOUGH_FULL, code);
}

/* Leaves a branch whose merge base with main is main's head, and shares no snapshot with it. */
static bough_db *open_with_merged_base(uint64_t quota)
{
    bough_db *db = open_packed(quota);
    fill(db, NULL, ROWS(KEYS, .size = 32));
    commit(db, NULL, "");
    create_branch(db, "side", NULL);
    commit(db, "side", "o/a=1 o/b=1 o/c=1");
    commit(db, NULL, "o/z=1");
    merge(db, "side", "main");
    return db;
}

TEST(a_full_store_is_pruned_past_a_merge_base)
{
    bough_db *db = open_with_merged_base(MIB);
    fill_up(db, NULL);
    EXPECT(prune(db, NULL, 5, 0) > 0);
    OK(change_some(db, NULL, 0));
    EXPECT(merge(db, "side", "main").commit > 0);
    OK(bough_close(db));
}

/* The base is a commit of that branch which was packed already, or one of a deleted third. */
TEST_EACH(a_full_store_deletes_the_branch_that_carries_a_merge_base, 2)
{
    bough_db *db = open_packed(MIB);
    fill(db, NULL, ROWS(KEYS, .size = 32));
    commit(db, NULL, "");
    create_branch(db, "side", NULL);
    create_branch(db, "third", NULL);
    commit(db, NULL, "o/a=1");
    commit(db, "third", "o/b=1");
    commit(db, "side", "o/c=1");
    if (_i == 0)
        commit(db, "side", "o/c=2");
    else
        merge(db, "side", "third");
    merge(db, "main", _i == 0 ? "side~1" : "third");
    TRANSACT(db, NULL, bough_branch_delete(txn, "third"));
    fill_up(db, "side");
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    OK(change_some(db, NULL, 0));
    OK(bough_close(db));
}

TEST_EACH(a_full_store_rolls_back_to_a_packed_commit, 2)
{
    bough_db *db = open_packed(MIB);
    fill(db, NULL, ROWS(KEYS, .size = 32));
    commit(db, NULL, "o/a=1");
    commit(db, NULL, "o/a=2");
    fill_up(db, NULL);
    TRANSACT(db, NULL, bough_rollback(txn, _i == 0 ? "1" : "2", 0));
    bough_txn *txn = begin_read(db, NULL);
    expect_rows(open_bucket(txn, "b"), ROWS(KEYS, .size = 32));
    bough_txn_abort(txn);
    EXPECT_TEXT(log_of(db, NULL, 0), _i == 0 ? "1" : "2 1");
    OK(change_some(db, NULL, 0));
    OK(bough_close(db));
}

enum { MAX_CUTS = 12 };
static disk *live;
static disk *cuts[MAX_CUTS];
static int cut_count;

static int cut_at_sync(void *context, disk_call call, uint64_t offset, size_t size)
{
    if (call == DISK_SYNC && cut_count < MAX_CUTS) {
        cuts[cut_count] = disk_cut(live, (disk_fate)(cut_count % DISK_FATES), (uint64_t)cut_count);
        cut_count++;
    }
    return 0;
}

TEST(a_rollback_in_steps_is_finished_after_a_power_cut)
{
    live = disk_create();
    bough_options options =
        *OPTIONS(.io = disk_io(live), .format = 2, .max_file_bytes = MIB, .cache_bytes = 256 * KIB);
    bough_db *db = open_store(&options);
    fill(db, NULL, ROWS(KEYS, .size = 32));
    commit(db, NULL, "");
    fill_up(db, NULL);
    const uint64_t head = resolve(db, "main");
    const uint64_t target = head - 60;
    disk_watch(live, cut_at_sync, NULL);
    TRANSACT(db, NULL, bough_rollback(txn, format("%d", (int)target), 0));
    disk_watch(live, NULL, NULL);
    close_store_on(db, &options);
    int midway = 0;
    for (int i = 0; i < cut_count; i++) {
        options.io = disk_io(cuts[i]);
        db = open_store(&options);
        EXPECT_WITHIN(resolve(db, "main"), target, head);
        midway += resolve(db, "main") != head && resolve(db, "main") != target;
        TRANSACT(db, NULL, bough_rollback(txn, format("%d", (int)target), 0));
        EXPECT_EQUAL(resolve(db, "main"), target);
        close_store_on(db, &options);
        disk_destroy(cuts[i]);
    }
    EXPECT(midway > 0);
    disk_destroy(live);
}

TEST(a_tag_that_rebuilds_many_pages_is_not_left_to_replay)
{
    bough_db *db = open_store(OPTIONS(.format = 2, .durability = BOUGH_EVENTUAL));
    fill(db, NULL, ROWS(KEYS, .size = 32));
    commit(db, NULL, "");
    for (uint64_t round = 1; round <= 60; round++)
        OK(change_some(db, NULL, round));
    OK(bough_checkpoint(db));
    const uint64_t checkpoints = stats_of(db).checkpoints;
    TRANSACT(db, NULL, bough_tag_create(txn, "near", "main~1"));
    EXPECT_EQUAL(stats_of(db).checkpoints, checkpoints);
    TRANSACT(db, NULL, bough_tag_create(txn, "far", "1"));
    EXPECT_EQUAL(stats_of(db).checkpoints, checkpoints + 1);
    OK(bough_close(db));
}

TEST_EACH(a_merge_base_is_packed_once_it_is_none, 2)
{
    bough_db *db = open_with_merged_base(0);
    for (uint64_t round = 1; round <= 60; round++)
        OK(change_some(db, NULL, round));
    const uint64_t before = used_pages(db);
    if (_i == 0)
        TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    else
        merge(db, "side", "main");
    EXPECT_AT_MOST(used_pages(db), before - 40);
    OK(bough_close(db));
}

TEST(a_bundle_may_bring_a_stub_that_nothing_here_needs)
{
    parcel bundle = {0};
    bough_db *db = open_packed(0);
    commit_series(db, NULL, 1, 6, 0);
    prune(db, NULL, 3, 0);
    TRANSACT(db, NULL, bough_send(txn, NULL, NULL, parcel_write, &bundle));
    prune(db, NULL, 2, 0);
    const char *before = log_of(db, NULL, BOUGH_WITH_PRUNED);
    TRANSACT(db, NULL, bough_receive(txn, NULL, 0, parcel_read, &bundle, NULL));
    EXPECT_TEXT(log_of(db, NULL, BOUGH_WITH_PRUNED), before);
    free(bundle.bytes);
    OK(bough_close(db));
}
