/* The spread of durable commits' times, checkpoints included, beside the least that one could cost.
 */
#include "groups.h"

#include "disk.h"
#include "failure.h"
#include "timing.h"
#include "workload.h"

#include <stdlib.h>
#include <unistd.h>

enum { COMMITS = 100000 };
enum { MEAN_ROW, P50_ROW, P99_ROW, P999_ROW, WORST_ROW };

static const row rows[] = {
    [MEAN_ROW] = {"commit", "mean", .unit = UNIT_TIME},
    [P50_ROW] = {"commit", "p50", .unit = UNIT_TIME},
    [P99_ROW] = {"commit", "p99", .unit = UNIT_TIME},
    [P999_ROW] = {"commit", "p99.9", .unit = UNIT_TIME},
    [WORST_ROW] = {"commit", "worst", .unit = UNIT_TIME},
};

static void time_bare_writes(const trial *run, double *times, uint32_t count)
{
    int file = disk_open_blocks(run->plan->directory);
    for (uint32_t done = 0; done < count; done++) {
        double start = timing_now();
        disk_commit_block(file, done);
        times[done] = timing_now() - start;
    }
    close(file);
}

static void time_commits(const trial *run, double *times, uint32_t count)
{
    subject test;
    subject_create(&test, run);
    workload_load(&test, LOAD_SORTED);
    subject_reopen(&test);
    for (uint32_t done = 0; done < count; done++)
        times[done] = workload_update(&test, 1, 1);
    subject_destroy(&test);
}

static void run_latency(const trial *run)
{
    uint32_t count = trial_work(run, COMMITS);
    double *times = must_allocate(count, sizeof *times);
    if (run->engine == ENGINE_BARE)
        time_bare_writes(run, times, count);
    else
        time_commits(run, times, count);

    double total = 0;
    for (uint32_t index = 0; index < count; index++)
        total += times[index];
    trial_record(run, MEAN_ROW, total / count);
    trial_record(run, P50_ROW, timing_median(times, count));
    trial_record(run, P99_ROW, timing_percentile(times, count, 99));
    trial_record(run, P999_ROW, timing_percentile(times, count, 99.9));
    trial_record(run, WORST_ROW, timing_percentile(times, count, 100));
    free(times);
}

const group group_latency = {
    .name = "latency",
    .title = "Commit latency",
    GROUP_ROWS(rows),
    .run = run_latency,
    .layout = LAYOUT_PEERS,
    .engines = WITH_BOUGH | WITH_LMDB | WITH_BARE,
    .baseline = ENGINE_LMDB,
    .rounds = 1,
    .sizes = {1},
};
