/* How each operation's cost grows with ten times the keys, beside how LMDB's does. */
#include "groups.h"

#include "workload.h"

enum { GETS = 400000, DURABLE_COMMITS = 1500, UNSYNCED_COMMITS = 30000, BATCHES = 30 };
enum { DELETES = 30000 };

enum {
    TIGHT_GET_ROW = READ_ROW_COUNT,
    LOAD_SORTED_ROW,
    LOAD_RANDOM_ROW,
    DELETE_ROW,
    COMMIT_ROW,
    UNSYNCED_ROW,
    BATCH_ROW
};

static const row rows[] = {
    READ_ROWS,
    [TIGHT_GET_ROW] = {"get-1g", "random get, the cache kept at 1 GiB", .unit = UNIT_TIME},
    [LOAD_SORTED_ROW] = {"load-sorted", "sorted load, one transaction, per key", .unit = UNIT_TIME},
    [LOAD_RANDOM_ROW] = {"load-random", "random load, one transaction, per key", .unit = UNIT_TIME,
                         .on_request = true},
    [DELETE_ROW] = {"delete", "delete 30,000 at random, likewise", .unit = UNIT_TIME},
    [COMMIT_ROW] = {"commit", "durable commit of one random put", .unit = UNIT_TIME},
    [UNSYNCED_ROW] = {"unsynced", "the same, unsynced", .unit = UNIT_TIME},
    [BATCH_ROW] = {"batch", "durable batches of 1,000 random puts, per key", .unit = UNIT_TIME},
};

static void measure_tight_cache(subject *test)
{
    uint64_t roomy = test->settings.cache_bytes;
    test->settings.cache_bytes = GIB;
    subject_reopen(test);
    test->settings.cache_bytes = roomy;
    uint32_t gets = trial_work(test->run, GETS);
    workload_get(test, TXN_READ, gets);
    trial_record(test->run, TIGHT_GET_ROW, workload_get(test, TXN_READ, gets));
}

static void measure_writes(subject *test)
{
    const trial *run = test->run;
    if (trial_wants(run, UNSYNCED_ROW))
        workload_unsynced_row(test, UNSYNCED_ROW, UNSYNCED_COMMITS);
    if (trial_wants(run, BATCH_ROW))
        workload_batch_row(test, BATCH_ROW, BATCHES);
    else
        subject_reopen(test);
    if (trial_wants(run, COMMIT_ROW)) {
        uint32_t commits = trial_work(run, DURABLE_COMMITS);
        double time = workload_update(test, commits, 1);
        trial_record(run, COMMIT_ROW, time + workload_checkpoint(test, commits));
    }
    if (trial_wants(run, DELETE_ROW)) {
        uint32_t most = run->plan->keys / 2;
        trial_record(run, DELETE_ROW, workload_delete(test, DELETES < most ? DELETES : most));
    }
}

static void run_scale(const trial *run)
{
    subject test;
    subject_create_roomy(&test, run);
    trial_record(run, LOAD_SORTED_ROW, workload_load(&test, LOAD_SORTED));
    workload_read_rows(&test, GETS);
    if (trial_wants(run, TIGHT_GET_ROW))
        measure_tight_cache(&test);
    measure_writes(&test);
    subject_destroy(&test);

    if (trial_wants(run, LOAD_RANDOM_ROW)) {
        subject_create_roomy(&test, run);
        trial_record(run, LOAD_RANDOM_ROW, workload_load(&test, LOAD_SHUFFLED));
        subject_destroy(&test);
    }
}

const group group_scale = {
    .name = "scale",
    .title = "Ten times the keys",
    GROUP_ROWS(rows),
    .run = run_scale,
    .layout = LAYOUT_GROWTH,
    .engines = WITH_BOUGH | WITH_LMDB,
    .baseline = ENGINE_LMDB,
    .rounds = 3,
    .sizes = {1, 10},
};
