/* The main table: reads, loads, commits and space, beside all three peers. */
#include "groups.h"

#include "disk.h"
#include "workload.h"

enum { GETS = 500000, DURABLE_COMMITS = 1500, UNSYNCED_COMMITS = 60000, BATCHES = 60 };

enum {
    LOAD_SORTED_ROW = READ_ROW_COUNT,
    LOAD_HINTED_ROW,
    LOAD_RANDOM_ROW,
    DELETE_ROW,
    COMMIT_ROW,
    UNSYNCED_ROW,
    BATCH_ROW,
    APPEND_BYTES_ROW,
    RANDOM_BYTES_ROW,
    FRESH_BYTES_ROW,
    SORTED_SIZE_ROW,
    RANDOM_SIZE_ROW
};

static const row rows[] = {
    READ_ROWS,
    [LOAD_SORTED_ROW] = {"load-sorted", "sorted load, one transaction, per key", .unit = UNIT_TIME},
    [LOAD_HINTED_ROW] = {"load-hinted", "the same, LMDB with MDB_APPEND", .unit = UNIT_TIME},
    [LOAD_RANDOM_ROW] = {"load-random", "random load, one transaction, per key", .unit = UNIT_TIME},
    [DELETE_ROW] = {"delete", "delete half at random, likewise", .unit = UNIT_TIME},
    [COMMIT_ROW] = {"commit", "durable commit of one random put", .unit = UNIT_TIME},
    [UNSYNCED_ROW] = {"unsynced", "the same, unsynced", .unit = UNIT_TIME},
    [BATCH_ROW] = {"batch", "durable batches of 1,000 random puts, per key", .unit = UNIT_TIME},
    [APPEND_BYTES_ROW] = {"bytes-append", "bytes to the device per durable commit, appending",
                          .unit = UNIT_BYTES},
    [RANDOM_BYTES_ROW] = {"bytes-random", "the same, random keys", .unit = UNIT_BYTES},
    [FRESH_BYTES_ROW] = {"bytes-fresh", "the same, appending, just after opening",
                         .unit = UNIT_BYTES},
    [SORTED_SIZE_ROW] = {"size-sorted", "file bytes per entry, sorted load", .unit = UNIT_BYTES},
    [RANDOM_SIZE_ROW] = {"size-random", "the same, random load and updates", .unit = UNIT_BYTES},
};

typedef struct {
    double time;
    double device_bytes;
} commit_cost;

/* One-put durable commits and the checkpoint that closes them. */
static commit_cost commit_series(subject *test, bool appending)
{
    uint32_t commits = trial_work(test->run, DURABLE_COMMITS);
    double bytes_before = disk_device_bytes(test->directory);
    double time = appending ? workload_append(test, commits) : workload_update(test, commits, 1);
    time += workload_checkpoint(test, commits);
    return (commit_cost){time, (disk_device_bytes(test->directory) - bytes_before) / commits};
}

/* A log is written once as it grows to its working size, which takes two series. The first shows
 * that cost, and the third what a store that stays open pays. */
static commit_cost steady_commits(subject *test, bool appending, commit_cost *fresh)
{
    subject_reopen(test);
    *fresh = commit_series(test, appending);
    commit_series(test, appending);
    return commit_series(test, appending);
}

static bool needs_sorted_store(size_t row_index)
{
    return row_index == LOAD_SORTED_ROW || row_index == LOAD_HINTED_ROW ||
           row_index == APPEND_BYTES_ROW || row_index == FRESH_BYTES_ROW ||
           row_index == SORTED_SIZE_ROW;
}

static bool wants_store(const trial *run, bool sorted)
{
    for (size_t index = 0; index < run->group->row_count; index++) {
        if (trial_wants(run, index) && needs_sorted_store(index) == sorted)
            return true;
    }
    return false;
}

static void run_sorted_store(const trial *run)
{
    subject test;
    subject_create(&test, run);
    double load_time = workload_load(&test, LOAD_SORTED);
    trial_record(run, LOAD_SORTED_ROW, load_time);
    trial_record(run, SORTED_SIZE_ROW, subject_bytes_per_entry(&test));
    if (trial_wants(run, APPEND_BYTES_ROW) || trial_wants(run, FRESH_BYTES_ROW)) {
        commit_cost fresh;
        trial_record(run, APPEND_BYTES_ROW, steady_commits(&test, true, &fresh).device_bytes);
        trial_record(run, FRESH_BYTES_ROW, fresh.device_bytes);
    }
    subject_destroy(&test);

    if (trial_wants(run, LOAD_HINTED_ROW) && engines[run->engine]->append) {
        subject_create(&test, run);
        load_time = workload_load(&test, LOAD_APPENDED);
        subject_destroy(&test);
    }
    trial_record(run, LOAD_HINTED_ROW, load_time);
}

static void run_random_store(const trial *run)
{
    subject test;
    subject_create(&test, run);
    trial_record(run, LOAD_RANDOM_ROW, workload_load(&test, LOAD_SHUFFLED));
    workload_read_rows(&test, GETS);

    /* The size is taken after all three kinds of update. */
    bool sized = trial_wants(run, RANDOM_SIZE_ROW);
    if (sized || trial_wants(run, COMMIT_ROW) || trial_wants(run, RANDOM_BYTES_ROW)) {
        commit_cost fresh;
        commit_cost steady = steady_commits(&test, false, &fresh);
        trial_record(run, COMMIT_ROW, steady.time);
        trial_record(run, RANDOM_BYTES_ROW, steady.device_bytes);
    }
    if (sized || trial_wants(run, UNSYNCED_ROW))
        workload_unsynced_row(&test, UNSYNCED_ROW, UNSYNCED_COMMITS);
    if (sized || trial_wants(run, BATCH_ROW))
        workload_batch_row(&test, BATCH_ROW, BATCHES);
    trial_record(run, RANDOM_SIZE_ROW, subject_bytes_per_entry(&test));

    if (trial_wants(run, DELETE_ROW)) {
        subject_reopen(&test);
        trial_record(run, DELETE_ROW, workload_delete(&test, run->keys / 2));
    }
    subject_destroy(&test);
}

static void run_main(const trial *run)
{
    if (wants_store(run, true))
        run_sorted_store(run);
    if (wants_store(run, false))
        run_random_store(run);
}

const group group_main = {
    .name = "main",
    .title = "Beside LMDB, SQLite and RocksDB",
    GROUP_ROWS(rows),
    .run = run_main,
    .layout = LAYOUT_PEERS,
    .engines = WITH_ALL_FOUR,
    .baseline = ENGINE_LMDB,
    .rounds = 5,
    .sizes = {1},
};
