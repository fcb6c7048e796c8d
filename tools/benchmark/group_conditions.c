/* The engines away from the main table's conditions: little memory, nothing cached, large values
 * and long keys. */
#include "groups.h"

#include "disk.h"
#include "timing.h"
#include "workload.h"

/* ---- A small cache --------------------------------------------------------------------------- */

#define SMALL_CACHE_BYTES (4 * MIB)
enum { SMALL_CACHE_GETS = 100000 };

static const row small_cache_rows[] = {READ_ROWS};

static void run_small_cache(const trial *run)
{
    subject test;
    subject_create(&test, run);
    workload_load(&test, LOAD_SORTED);
    test.settings.cache_bytes = SMALL_CACHE_BYTES;
    workload_read_rows(&test, SMALL_CACHE_GETS);
    subject_destroy(&test);
}

const group group_small_cache = {
    .name = "small-cache",
    .title = "A 4 MiB cache",
    GROUP_ROWS(small_cache_rows),
    .run = run_small_cache,
    .layout = LAYOUT_PEERS,
    .engines = WITH_BOUGH | WITH_LMDB | WITH_SQLITE,
    .baseline = ENGINE_SQLITE,
    .rounds = 3,
    .sizes = {1},
};

/* ---- A cold start ---------------------------------------------------------------------------- */

enum { COLD_GETS = 1000 };
enum { COLD_OPEN_ROW, COLD_GET_ROW, COLD_SCAN_ROW };

static const row cold_rows[] = {
    [COLD_OPEN_ROW] = {"open", "open and get one key", .unit = UNIT_TIME},
    [COLD_GET_ROW] = {"get", "the next 1,000 random gets, each", .unit = UNIT_TIME},
    [COLD_SCAN_ROW] = {"scan", "full scan, per entry", .unit = UNIT_TIME},
};

static double open_cold(subject *test)
{
    subject_close(test);
    disk_evict(test->directory);
    double start = timing_now();
    subject_open(test);
    return timing_now() - start;
}

static void run_cold(const trial *run)
{
    subject test;
    subject_create(&test, run);
    workload_load(&test, LOAD_SORTED);
    double open_time = open_cold(&test);
    trial_record(run, COLD_OPEN_ROW, open_time + workload_get(&test, TXN_READ, 1));
    trial_record(run, COLD_GET_ROW, workload_get(&test, TXN_READ, COLD_GETS));
    if (trial_wants(run, COLD_SCAN_ROW)) {
        open_cold(&test);
        trial_record(run, COLD_SCAN_ROW, workload_scan(&test, 1));
    }
    subject_destroy(&test);
}

const group group_cold = {
    .name = "cold",
    .title = "A cold start",
    GROUP_ROWS(cold_rows),
    .run = run_cold,
    .layout = LAYOUT_PEERS,
    .engines = WITH_ALL_FOUR,
    .baseline = ENGINE_LMDB,
    .rounds = 3,
    .sizes = {1},
};

/* ---- Large values ---------------------------------------------------------------------------- */

enum { LARGE_GETS = 200, LARGE_COMMITS = 20 };
enum { LARGE_LOAD_ROW, LARGE_GET_ROW, LARGE_COMMIT_ROW, LARGE_SIZE_ROW };

static const row large_rows[] = {
    [LARGE_LOAD_ROW] = {"load", "sorted load, one transaction, per value", .unit = UNIT_TIME},
    [LARGE_GET_ROW] = {"get", "random get, every byte read", .unit = UNIT_TIME},
    [LARGE_COMMIT_ROW] = {"commit", "durable commit of one random put", .unit = UNIT_TIME},
    [LARGE_SIZE_ROW] = {"size", "file bytes per entry, as loaded", .unit = UNIT_BYTES},
};

static void run_large_values(const trial *run)
{
    subject test;
    dataset data = {.shape = KEYS_DECIMAL, .value_size = MIB, .count = run->keys};
    subject_create_for(&test, run, data, GIB);
    trial_record(run, LARGE_LOAD_ROW, workload_load(&test, LOAD_SORTED));
    trial_record(run, LARGE_SIZE_ROW, subject_bytes_per_entry(&test));
    subject_reopen(&test);
    if (trial_wants(run, LARGE_GET_ROW))
        trial_record(run, LARGE_GET_ROW,
                     workload_get(&test, TXN_READ, trial_work(run, LARGE_GETS)));
    if (trial_wants(run, LARGE_COMMIT_ROW)) {
        uint32_t commits = trial_work(run, LARGE_COMMITS);
        double time = workload_update(&test, commits, 1);
        trial_record(run, LARGE_COMMIT_ROW, time + workload_checkpoint(&test, commits));
    }
    subject_destroy(&test);
}

const group group_large_values = {
    .name = "large-values",
    .title = "1 MiB values",
    GROUP_ROWS(large_rows),
    .run = run_large_values,
    .layout = LAYOUT_PEERS,
    .engines = WITH_ALL_FOUR,
    .baseline = ENGINE_LMDB,
    .rounds = 3,
    .sizes = {0.0001},
};

/* ---- Paths ----------------------------------------------------------------------------------- */

enum { PATH_GETS = 100000 };
enum { PATH_LOAD_ROW = READ_ROW_COUNT, PATH_SIZE_ROW };

static const row path_rows[] = {
    READ_ROWS,
    [PATH_LOAD_ROW] = {"load-random", "random load, one transaction, per key", .unit = UNIT_TIME},
    [PATH_SIZE_ROW] = {"size", "file bytes per entry", .unit = UNIT_BYTES},
};

static void run_paths(const trial *run)
{
    subject test;
    dataset data = {.shape = KEYS_PATHS, .value_size = SMALL_VALUE_SIZE, .count = run->keys};
    subject_create_for(&test, run, data, GIB);
    trial_record(run, PATH_LOAD_ROW, workload_load(&test, LOAD_SHUFFLED));
    trial_record(run, PATH_SIZE_ROW, subject_bytes_per_entry(&test));
    workload_read_rows(&test, PATH_GETS);
    subject_destroy(&test);
}

const group group_paths = {
    .name = "paths",
    .title = "Keys with long shared prefixes",
    GROUP_ROWS(path_rows),
    .run = run_paths,
    .layout = LAYOUT_PEERS,
    .engines = WITH_ALL_FOUR,
    .baseline = ENGINE_LMDB,
    .rounds = 3,
    .sizes = {0.25},
};
