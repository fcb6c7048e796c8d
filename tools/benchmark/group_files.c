/* Work on a whole store: checking it, shipping its commits, and rewriting it in little memory. */
#include "groups.h"

#include "disk.h"
#include "failure.h"
#include "process.h"
#include "timing.h"
#include "workload.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* ---- Checking -------------------------------------------------------------------------------- */

enum { CHECKS = 5, READ_BYTES = 128 * 1024, SCATTERING_BATCHES = 200, PUTS_PER_BATCH = 1000 };
enum { FILE_ROW, READ_ROW, CHECK_ROW, CHECK_RATIO_ROW, SCATTERED_RATIO_ROW };

static const row fsck_rows[] = {
    [FILE_ROW] = {"fsck", "the file", .unit = UNIT_BYTES},
    [READ_ROW] = {"fsck", "reading it", .unit = UNIT_TIME},
    [CHECK_ROW] = {"fsck", "checking it", .unit = UNIT_TIME},
    [CHECK_RATIO_ROW] = {"fsck", "checking over reading", .unit = UNIT_RATIO},
    [SCATTERED_RATIO_ROW] = {"fsck", "the same, after 200,000 random puts", .unit = UNIT_RATIO},
};

static double time_read(const char *path)
{
    uint8_t *buffer = must_allocate(READ_BYTES, 1);
    double start = timing_now();
    int file = open(path, O_RDONLY | O_CLOEXEC);
    must_succeed(file >= 0, path);
    ssize_t done = 0;
    do
        done = read(file, buffer, READ_BYTES);
    while (done > 0);
    must_succeed(done == 0, path);
    close(file);
    double elapsed = timing_now() - start;
    free(buffer);
    return elapsed;
}

typedef struct {
    double read;
    double check;
} check_times;

static check_times time_checks(subject *test)
{
    char path[PATH_MAX];
    double reads[CHECKS];
    double checks[CHECKS];
    subject_close(test);
    subject_path(test, path);
    for (size_t done = 0; done < CHECKS; done++) {
        reads[done] = time_read(path);
        double start = timing_now();
        must(bough_check(path, NULL, NULL));
        checks[done] = timing_now() - start;
    }
    return (check_times){timing_median(reads, CHECKS), timing_median(checks, CHECKS)};
}

static void run_fsck(const trial *run)
{
    subject test;
    subject_create(&test, run);
    workload_load(&test, LOAD_SORTED);
    check_times times = time_checks(&test);
    trial_record(run, FILE_ROW, (double)disk_file_bytes(test.directory));
    trial_record(run, READ_ROW, times.read);
    trial_record(run, CHECK_ROW, times.check);
    trial_record(run, CHECK_RATIO_ROW, times.check / times.read);

    subject_open(&test);
    workload_update(&test, trial_work(run, SCATTERING_BATCHES), PUTS_PER_BATCH);
    times = time_checks(&test);
    trial_record(run, SCATTERED_RATIO_ROW, times.check / times.read);
    subject_destroy(&test);
}

const group group_fsck = {
    .name = "fsck",
    .title = "Checking a store",
    GROUP_ROWS(fsck_rows),
    .run = run_fsck,
    .layout = LAYOUT_ALONE,
    .engines = WITH_BOUGH,
    .rounds = 1,
    .sizes = {8.5},
};

/* ---- Bundles --------------------------------------------------------------------------------- */

enum { BUNDLED_COMMITS = 20, BUNDLE_CAPACITY = 1 << 20 };
enum { BUNDLE_BYTES_ROW, SEND_ROW, RECEIVE_ROW };

static const row bundle_rows[] = {
    [BUNDLE_BYTES_ROW] = {"bundle", "a bundle of 20 one-key commits", .unit = UNIT_BYTES},
    [SEND_ROW] = {"bundle", "sending it", .unit = UNIT_TIME},
    [RECEIVE_ROW] = {"bundle", "receiving it, durably", .unit = UNIT_TIME},
};

typedef struct {
    size_t size;
    size_t offset; /* of the next read */
    uint8_t bytes[BUNDLE_CAPACITY];
} bundle;

static int write_bundle(void *context, const void *data, size_t size)
{
    bundle *buffer = context;
    if (size > BUNDLE_CAPACITY - buffer->size)
        fail("the bundle is over %d bytes", BUNDLE_CAPACITY);
    memcpy(buffer->bytes + buffer->size, data, size);
    buffer->size += size;
    return BOUGH_OK;
}

static int read_bundle(void *context, void *data, size_t capacity, size_t *done)
{
    bundle *buffer = context;
    size_t left = buffer->size - buffer->offset;
    *done = left < capacity ? left : capacity;
    memcpy(data, buffer->bytes + buffer->offset, *done);
    buffer->offset += *done;
    return BOUGH_OK;
}

static double time_send(subject *test, uint64_t since, bundle *buffer)
{
    char rev[32];
    must_format(rev, sizeof rev, "%" PRIu64, since);
    double start = timing_now();
    session open = session_begin(subject_db(test), NULL, 0);
    must(bough_send(open.txn, NULL, rev, write_bundle, buffer));
    bough_txn_abort(open.txn);
    return timing_now() - start;
}

static double time_receive(subject *test, bundle *buffer)
{
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    double start = timing_now();
    session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
    must(bough_receive(open.txn, NULL, 0, read_bundle, buffer, &result));
    must(bough_txn_commit(open.txn));
    double elapsed = timing_now() - start;
    if (result.commits_added != BUNDLED_COMMITS)
        fail("the bundle added %" PRIu64 " commits", result.commits_added);
    return elapsed;
}

/* A copy from before the commits takes the store's place, and must end up holding the same. Both
 * sides start from a fresh handle, as a command would. */
static void run_bundle(const trial *run)
{
    subject test;
    subject_create(&test, run);
    workload_load(&test, LOAD_SORTED);
    uint64_t base = session_commit(session_begin(subject_db(&test), NULL, BOUGH_WRITE));
    char path[PATH_MAX];
    char copy[PATH_MAX];
    subject_path(&test, path);
    must_format(copy, sizeof copy, "%s.copy", path);
    must(bough_backup(subject_db(&test), copy, NULL, NULL));
    for (unsigned done = 0; done < BUNDLED_COMMITS; done++)
        subject_commit_one(&test);

    bundle *buffer = must_allocate(1, sizeof *buffer);
    subject_close(&test);
    subject_open(&test);
    trial_record(run, SEND_ROW, time_send(&test, base, buffer));
    trial_record(run, BUNDLE_BYTES_ROW, (double)buffer->size);
    subject_close(&test);
    must_succeed(rename(copy, path) == 0, copy);
    disk_settle(test.directory);
    subject_open(&test);
    trial_record(run, RECEIVE_ROW, time_receive(&test, buffer));
    free(buffer);
    subject_destroy(&test);
}

const group group_bundle = {
    .name = "bundle",
    .title = "Bundles",
    GROUP_ROWS(bundle_rows),
    .run = run_bundle,
    .layout = LAYOUT_ALONE,
    .engines = WITH_BOUGH,
    .rounds = 3,
    .sizes = {1},
};

/* ---- Memory ---------------------------------------------------------------------------------- */

#define BUDGET_BYTES (4 * MIB)
#define SLACK_BYTES (2 * MIB)
enum { BITS_PER_PAGE = 4, REWRITE_PASSES = 4 };
enum { LOAD_PEAK_ROW, PEAK_ROW, ALLOWANCE_ROW, PEAK_RATIO_ROW };

static const row memory_rows[] = {
    [LOAD_PEAK_ROW] = {"memory", "peak memory, one transaction that loads 10M keys",
                       .unit = UNIT_BYTES},
    [PEAK_ROW] = {"memory", "the same, after one more that changes them all", .unit = UNIT_BYTES},
    [ALLOWANCE_ROW] = {"memory", "allowed: the 4 MiB cache, 2 MiB, and 4 bits a page",
                       .unit = UNIT_BYTES},
    [PEAK_RATIO_ROW] = {"memory", "the peak over what is allowed", .unit = UNIT_RATIO},
};

/* Every pass touches every leaf, so pages that were flushed early are read back and changed. */
static void rewrite_all(subject *test)
{
    session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
    for (uint32_t pass = 0; pass < REWRITE_PASSES; pass++) {
        for (uint32_t index = pass; index < test->data.count; index += REWRITE_PASSES)
            session_update(open, &test->source, index);
    }
    must(bough_txn_commit(open.txn));
}

static void run_memory(const trial *run)
{
    dataset data = {.shape = KEYS_DECIMAL, .value_size = SMALL_VALUE_SIZE, .count = run->keys};
    dataset_track(&data);
    uint64_t before = process_peak_bytes();
    subject test;
    subject_create_for(&test, run, data, BUDGET_BYTES);
    workload_load(&test, LOAD_SORTED);
    trial_record(run, LOAD_PEAK_ROW, (double)(process_peak_bytes() - before));
    rewrite_all(&test);

    double peak = (double)(process_peak_bytes() - before);
    double books = (double)subject_stats(&test).file_pages * BITS_PER_PAGE / CHAR_BIT;
    double allowance = (double)(BUDGET_BYTES + SLACK_BYTES) + books;
    trial_record(run, PEAK_ROW, peak);
    trial_record(run, ALLOWANCE_ROW, allowance);
    trial_record(run, PEAK_RATIO_ROW, peak / allowance);
    subject_destroy(&test);
}

const group group_memory = {
    .name = "memory",
    .title = "Memory",
    GROUP_ROWS(memory_rows),
    .run = run_memory,
    .layout = LAYOUT_ALONE,
    .engines = WITH_BOUGH,
    .rounds = 1,
    .sizes = {10},
};
