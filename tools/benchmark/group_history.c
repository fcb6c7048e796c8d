/* What a long history and many branches cost: in space, and in the time to look into them. */
#include "groups.h"

#include "failure.h"
#include "timing.h"
#include "workload.h"

#include <malloc.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum { COMMITS = 100000, BRANCHES = 10000, KEPT_COMMITS = 100, NAME_CAPACITY = 64 };
enum { TIMED_READS = 201, WATCHED_KEYS = 21, WATCHED_CHANGES = 10 };
enum { AS_OF_ROW, KEY_HISTORY_ROW, COMMIT_BYTES_ROW, BRANCH_DISK_ROW, BRANCH_MEMORY_ROW, KEEP_ROW };

static const row rows[] = {
    [AS_OF_ROW] = {"as-of", "read as of a time, among 100,000 commits", .unit = UNIT_TIME},
    [KEY_HISTORY_ROW] = {"key-history", "history of a key that 10 of them changed",
                         .unit = UNIT_TIME},
    [COMMIT_BYTES_ROW] = {"commit-bytes", "space that a one-key commit keeps", .unit = UNIT_BYTES},
    [BRANCH_DISK_ROW] = {"idle", "each of 10,000 idle branches, on disk", .unit = UNIT_BYTES},
    [BRANCH_MEMORY_ROW] = {"idle", "the same, in memory", .unit = UNIT_BYTES},
    [KEEP_ROW] = {"keep",
                  "with \"keep 100\", the file after 100,000 commits over that after 50,000",
                  .unit = UNIT_RATIO},
};

static void *allocate_counted(void *context, size_t size)
{
    atomic_size_t *allocated_bytes = context;
    void *memory = malloc(size);
    *allocated_bytes += malloc_usable_size(memory);
    return memory;
}

static void release_counted(void *context, void *memory)
{
    atomic_size_t *allocated_bytes = context;
    *allocated_bytes -= malloc_usable_size(memory);
    free(memory);
}

/* Opens the store afresh, reads a key on each of the first `branches` branches, and returns the
 * memory that the library then holds. */
static double memory_with_branches(subject *test, uint32_t branches)
{
    atomic_size_t allocated_bytes = 0;
    bough_db *db = NULL;
    bough_allocator allocator = {&allocated_bytes, allocate_counted, release_counted};
    bough_options options = BOUGH_OPTIONS_INIT;
    options.allocator = &allocator;
    char path[PATH_MAX];
    subject_path(test, path);
    subject_close(test);
    must(bough_open(path, &options, &db));
    for (uint32_t number = 0; number <= branches; number++) {
        char name[NAME_CAPACITY];
        must_format(name, sizeof name, "idle-%u", number);
        session open = session_begin(db, number < branches ? name : NULL, 0);
        session_check(open, &test->source, 0, dataset_version(&test->data, 0));
        bough_txn_abort(open.txn);
    }
    size_t bytes = allocated_bytes;
    must(bough_close(db));
    subject_open(test);
    return (double)bytes;
}

static double used_bytes(const subject *test)
{
    must(bough_checkpoint(subject_db(test)));
    bough_stats stats = subject_stats(test);
    return (double)(stats.file_pages - stats.free_pages - stats.log_pages) * BOUGH_PAGE_SIZE;
}

static void change_idle_branches(subject *test, uint32_t count, bool create)
{
    session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
    for (uint32_t number = 0; number < count; number++) {
        char name[NAME_CAPACITY];
        must_format(name, sizeof name, "idle-%u", number);
        must(create ? bough_branch_create(open.txn, name, NULL)
                    : bough_branch_delete(open.txn, name));
    }
    must(bough_txn_commit(open.txn));
}

static void measure_idle_branches(subject *test)
{
    uint32_t count = trial_work(test->run, BRANCHES);
    double memory = memory_with_branches(test, 0);
    double disk = used_bytes(test);
    change_idle_branches(test, count, true);
    trial_record(test->run, BRANCH_DISK_ROW, (used_bytes(test) - disk) / count);
    trial_record(test->run, BRANCH_MEMORY_ROW,
                 (memory_with_branches(test, count) - memory) / count);
    change_idle_branches(test, count, false);
}

static void keep_commits(subject *test, uint64_t count)
{
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    settings.keep_commits = count;
    session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
    must(bough_branch_configure(open.txn, &settings));
    must(bough_txn_commit(open.txn));
}

/* The length rises and falls between checkpoints, so this is its peak. */
static double longest_file(subject *test, uint32_t commits)
{
    double pages = 0;
    for (uint32_t done = 0; done < commits; done++) {
        subject_commit_one(test);
        pages = fmax(pages, (double)subject_stats(test).file_pages);
    }
    return pages;
}

static void measure_retention(subject *test)
{
    uint32_t half = trial_work(test->run, COMMITS / 2);
    keep_commits(test, KEPT_COMMITS);
    double first_half = longest_file(test, half);
    trial_record(test->run, KEEP_ROW, longest_file(test, half) / first_half);
}

/* One commit of the long history. */
typedef struct {
    int64_t time; /* after it, and before the next */
    uint64_t id;
    uint32_t index;
    uint8_t version;
} milestone;

static int64_t time_of_day(void)
{
    struct timespec now;
    must_succeed(clock_gettime(CLOCK_REALTIME, &now) == 0, "clock_gettime");
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* The keys whose history is timed lie at even steps, and change only in their turn. */
static uint32_t watched_stride(const subject *test)
{
    return test->data.count / WATCHED_KEYS;
}

static uint32_t next_to_change(subject *test, uint32_t done, uint32_t commits)
{
    uint32_t period = commits / (WATCHED_KEYS * WATCHED_CHANGES);
    if (done % period == 0 && done / period < WATCHED_KEYS * WATCHED_CHANGES)
        return done / period % WATCHED_KEYS * watched_stride(test);
    uint32_t index = generator_below(&test->source, test->data.count - 1);
    return index % watched_stride(test) == 0 ? index + 1 : index;
}

static void make_history(subject *test, milestone *milestones, uint32_t commits)
{
    for (uint32_t done = 0; done < commits; done++) {
        milestone *made = &milestones[done];
        made->index = next_to_change(test, done, commits);
        session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
        session_update(open, &test->source, made->index);
        made->id = session_commit(open);
        made->version = dataset_version(&test->data, made->index);
        made->time = time_of_day();
        while (time_of_day() == made->time)
            continue;
    }
}

static double time_read_as_of(subject *test, const milestone *wanted)
{
    time_t seconds = (time_t)(wanted->time / 1000000);
    struct tm parts;
    char date[NAME_CAPACITY];
    char rev[2 * NAME_CAPACITY];
    if (!gmtime_r(&seconds, &parts) || strftime(date, sizeof date, "%FT%T", &parts) == 0)
        fail("cannot write a commit's time");
    must_format(rev, sizeof rev, "main@%s.%06dZ", date, (int)(wanted->time % 1000000));

    double start = timing_now();
    session open = session_begin(subject_db(test), rev, 0);
    session_check(open, &test->source, wanted->index, wanted->version);
    double elapsed = timing_now() - start;
    uint64_t id = 0;
    must(bough_resolve(open.txn, NULL, &id));
    if (id != wanted->id)
        fail("%s names the wrong commit", rev);
    bough_txn_abort(open.txn);
    return elapsed;
}

typedef struct {
    const dataset *data;
    uint32_t index;
    unsigned seen;
} version_walk;

static int check_version(void *context, const bough_commit *commit, const bough_slice *value)
{
    (void)commit;
    version_walk *walk = context;
    if (!value || walk->seen > WATCHED_CHANGES)
        fail("a key's history has a version that it never had");
    uint8_t version = (uint8_t)(dataset_version(walk->data, walk->index) - walk->seen++);
    dataset_check_value(walk->data, walk->index, version, *value);
    return BOUGH_OK;
}

static double time_key_history(subject *test, uint32_t index)
{
    version_walk walk = {&test->data, index, 0};
    double start = timing_now();
    session open = session_begin(subject_db(test), NULL, 0);
    must(bough_history(open.txn, STORE_BUCKET, generator_key(&test->source, index), 0, 0,
                       check_version, &walk));
    bough_txn_abort(open.txn);
    double elapsed = timing_now() - start;
    if (walk.seen != WATCHED_CHANGES + 1)
        fail("a key's history has %u versions, not %d", walk.seen, WATCHED_CHANGES + 1);
    return elapsed;
}

static void measure_long_history(subject *test)
{
    uint32_t commits =
        (uint32_t)fmax(trial_work(test->run, COMMITS), WATCHED_KEYS * WATCHED_CHANGES);
    milestone *milestones = must_allocate(commits, sizeof *milestones);
    double before = used_bytes(test);
    make_history(test, milestones, commits);
    trial_record(test->run, COMMIT_BYTES_ROW, (used_bytes(test) - before) / commits);

    double times[TIMED_READS];
    for (size_t done = 0; done < TIMED_READS; done++)
        times[done] = time_read_as_of(test, &milestones[generator_below(&test->source, commits)]);
    trial_record(test->run, AS_OF_ROW, timing_median(times, TIMED_READS));
    for (uint32_t key = 0; key < WATCHED_KEYS; key++)
        times[key] = time_key_history(test, key * watched_stride(test));
    trial_record(test->run, KEY_HISTORY_ROW, timing_median(times, WATCHED_KEYS));
    free(milestones);
}

static void create_committed(subject *test, const trial *run)
{
    subject_create(test, run);
    workload_load(test, LOAD_SORTED);
    session_commit(session_begin(subject_db(test), NULL, BOUGH_WRITE));
    test->settings.unsynced = true;
    subject_close(test);
    subject_open(test);
}

/* Retention has a store to itself, so that no earlier work leaves it free space to grow into. */
static void run_history(const trial *run)
{
    subject test;
    create_committed(&test, run);
    if (trial_wants(run, BRANCH_DISK_ROW))
        measure_idle_branches(&test);
    if (trial_wants(run, AS_OF_ROW) || trial_wants(run, KEY_HISTORY_ROW) ||
        trial_wants(run, COMMIT_BYTES_ROW))
        measure_long_history(&test);
    subject_destroy(&test);

    if (trial_wants(run, KEEP_ROW)) {
        create_committed(&test, run);
        measure_retention(&test);
        subject_destroy(&test);
    }
}

const group group_history = {
    .name = "history",
    .title = "Long histories",
    GROUP_ROWS(rows),
    .run = run_history,
    .layout = LAYOUT_SIZES,
    .engines = WITH_BOUGH,
    .rounds = 1,
    .sizes = {1, 10},
};
