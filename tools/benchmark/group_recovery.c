/* Opening a store whose writer died with the log as full as default settings let it get. */
#include "groups.h"

#include "disk.h"
#include "failure.h"
#include "process.h"
#include "timing.h"
#include "workload.h"

enum { OPENS = 5, FILL_PERCENT = 95 };

/* The rows for one kind of log, and where each kind's begin. */
enum { WARM_ROW, COLD_ROW, COMMITS_ROW, PAGES_ROW, ROWS_PER_LOG };
enum { DURABLE_ROWS = 0, UNSYNCED_ROWS = ROWS_PER_LOG };

#define LOG_ROWS(name, label)                                                                      \
    {name, label, .unit = UNIT_TIME},                                                              \
        {name, "the same, with nothing in the kernel's cache", .unit = UNIT_TIME},                 \
        {name, "transactions replayed", .unit = UNIT_COUNT},                                       \
    {                                                                                              \
        name, "pages read", .unit = UNIT_COUNT                                                     \
    }

static const row rows[] = {
    LOG_ROWS("durable", "open after durable commits"),
    LOG_ROWS("unsynced", "open after unsynced commits"),
};

/* What the child processes report. */
typedef struct {
    uint32_t commits;
    uint64_t pages_read;
    double open_time;
} findings;

static void wait_for(pid_t child)
{
    if (process_wait(child) != PROCESS_SUCCEEDED)
        fail("a child process failed");
}

/* Commits until a checkpoint comes or `limit` is reached, and returns how many came before it. */
static uint32_t commit_until_checkpoint(subject *test, uint32_t limit)
{
    uint64_t checkpoints = subject_stats(test).checkpoints;
    for (uint32_t commits = 0; commits < limit; commits++) {
        workload_update(test, 1, 1);
        if (subject_stats(test).checkpoints != checkpoints)
            return commits;
    }
    return limit;
}

/* Lets the log grow until the runs between checkpoints stop getting longer, then stops just short
 * of the next checkpoint. Returns the number of transactions in the log. */
static uint32_t fill_log(subject *test)
{
    uint32_t longest = 0;
    for (;;) {
        uint64_t log_pages = subject_stats(test).log_pages;
        uint32_t length = commit_until_checkpoint(test, UINT32_MAX);
        if (length > 0 && length <= longest && subject_stats(test).log_pages <= log_pages)
            break;
        longest = length > longest ? length : longest;
    }
    for (;;) {
        uint32_t goal = (uint32_t)((uint64_t)longest * FILL_PERCENT / 100);
        longest = commit_until_checkpoint(test, goal);
        if (longest == goal)
            return goal;
    }
}

static void crash_with_full_log(subject *test, findings *found)
{
    pid_t child = process_fork();
    if (child == 0) {
        subject_open(test);
        found->commits = fill_log(test);
        process_exit();
    }
    wait_for(child);
    disk_settle(test->directory);
}

/* Each child dies with the store open, which leaves the log for the next. */
static double time_opens(subject *test, findings *found, bool cold)
{
    double times[OPENS];
    for (size_t index = 0; index < OPENS; index++) {
        if (cold)
            disk_evict(test->directory);
        pid_t child = process_fork();
        if (child == 0) {
            double start = timing_now();
            subject_open(test);
            workload_get(test, TXN_READ, 1);
            found->open_time = timing_now() - start;
            bough_stats stats = subject_stats(test);
            found->pages_read = stats.pages_read;
            if (stats.checkpoints > 0)
                fail("opening took a checkpoint, which leaves the next open nothing to replay");
            process_exit();
        }
        wait_for(child);
        times[index] = found->open_time;
    }
    return timing_median(times, OPENS);
}

static void measure_log(subject *test, size_t first_row)
{
    findings *found = process_share(sizeof *found);
    subject_close(test);
    test->settings.unsynced = first_row == UNSYNCED_ROWS;
    crash_with_full_log(test, found);
    test->settings.unsynced = false;
    trial_record(test->run, first_row + WARM_ROW, time_opens(test, found, false));
    trial_record(test->run, first_row + COLD_ROW, time_opens(test, found, true));
    trial_record(test->run, first_row + COMMITS_ROW, found->commits);
    trial_record(test->run, first_row + PAGES_ROW, (double)found->pages_read);
    process_unshare(found, sizeof *found);
    subject_reopen(test);
}

static void run_recovery(const trial *run)
{
    subject test;
    subject_create(&test, run);
    workload_load(&test, LOAD_SORTED);
    dataset_track(&test.data);
    test.settings.cache_bytes = 0;
    if (trial_wants(run, DURABLE_ROWS))
        measure_log(&test, DURABLE_ROWS);
    if (trial_wants(run, UNSYNCED_ROWS))
        measure_log(&test, UNSYNCED_ROWS);
    subject_destroy(&test);
}

const group group_recovery = {
    .name = "recovery",
    .title = "Opening after a crash",
    GROUP_ROWS(rows),
    .run = run_recovery,
    .layout = LAYOUT_SIZES,
    .engines = WITH_BOUGH,
    .rounds = 1,
    .sizes = {0.085, 8.5},
};
