/* Readers beside readers, a reader beside a writer, and writers that share their syncs. */
#include "groups.h"

#include "failure.h"
#include "timing.h"
#include "workload.h"

#include <pthread.h>

enum { MAX_WORKERS = 16, GETS_PER_TXN = 100, PHASE_MILLISECONDS = 400 };

enum {
    GETS_ROW,
    TWO_READERS_ROW,
    DURABLE_WRITER_ROW,
    UNSYNCED_WRITER_ROW,
    COMMITS_ROW,
    GROUP_COMMIT_ROW,
    CONCURRENT_ROW
};

static const row rows[] = {
    [GETS_ROW] = {"readers", "gets a second, one thread", UNIT_COUNT, NO_TARGET},
    [TWO_READERS_ROW] = {"readers", "two threads' gets, over one's", UNIT_RATIO, AT_LEAST(1.8)},
    [DURABLE_WRITER_ROW] = {"busy-writer",
                            "a reader's speed beside a busy writer, over its speed alone",
                            UNIT_RATIO, AT_LEAST(0.8)},
    [UNSYNCED_WRITER_ROW] = {"busy-writer", "the same, the writer unsynced", UNIT_RATIO,
                             AT_LEAST(0.8)},
    [COMMITS_ROW] = {"group-commit", "durable commits a second, one thread", UNIT_COUNT, NO_TARGET},
    [GROUP_COMMIT_ROW] = {"group-commit", "16 threads' commits, over one's", UNIT_RATIO,
                          AT_LEAST(5)},
    [CONCURRENT_ROW] = {"group-commit", "the same, with BOUGH_CONCURRENT", UNIT_RATIO, AT_LEAST(5)},
};

/* The threads of one timed phase. */
typedef struct {
    unsigned readers;
    unsigned writers;
    unsigned write_flags;
} crew;

/* Readers take the even entries and each writer its own share of the odd ones. They meet in every
 * page, yet each knows what it must find. */
typedef struct {
    pthread_t thread;
    subject *test;
    crew team;
    unsigned number; /* writers come first */
    uint64_t seed;
    double deadline;
    uint64_t operations;
} worker;

static uint64_t read_some(const worker *self, generator *source)
{
    session open = session_begin(subject_db(self->test), NULL, 0);
    for (unsigned done = 0; done < GETS_PER_TXN; done++) {
        uint32_t index = 2 * generator_below(source, source->data->count / 2);
        session_check(open, source, index, VERSION_LOADED);
    }
    bough_txn_abort(open.txn);
    return GETS_PER_TXN;
}

static uint64_t write_one(const worker *self, generator *source)
{
    uint32_t stride = 2 * self->team.writers;
    uint32_t stretch = generator_below(source, source->data->count / stride);
    session open =
        session_begin(subject_db(self->test), NULL, BOUGH_WRITE | self->team.write_flags);
    session_update(open, source, stretch * stride + 2 * self->number + 1);
    must(bough_txn_commit(open.txn));
    return 1;
}

static void *work(void *context)
{
    worker *self = context;
    generator source;
    generator_init(&source, &self->test->data, self->seed);
    bool writes = self->number < self->team.writers;
    uint64_t operations = 0;
    while (timing_now() < self->deadline)
        operations += writes ? write_one(self, &source) : read_some(self, &source);
    self->operations = operations;
    generator_free(&source);
    return NULL;
}

/* Gets a second if the crew has readers, and otherwise commits a second. */
static double rate_of(subject *test, crew team)
{
    worker workers[MAX_WORKERS];
    unsigned count = team.readers + team.writers;
    double start = timing_now();
    double deadline = start + trial_work(test->run, PHASE_MILLISECONDS) * MILLISECOND;
    for (unsigned number = 0; number < count; number++) {
        worker *next = &workers[number];
        *next = (worker){.test = test, .team = team, .number = number, .deadline = deadline};
        next->seed = generator_below(&test->source, UINT32_MAX);
        if (pthread_create(&next->thread, NULL, work, next) != 0)
            fail("cannot start a thread");
    }
    uint64_t operations = 0;
    double end = start;
    /* Readers are joined first, so that a writer's last commit does not count against them. */
    for (unsigned number = count; number-- > 0;) {
        if (pthread_join(workers[number].thread, NULL) != 0)
            fail("cannot join a thread");
        if (team.readers == 0 || number >= team.writers) {
            operations += workers[number].operations;
            end = timing_now();
        }
    }
    return (double)operations * SECOND / (end - start);
}

static void measure_busy_writer(subject *test, size_t row_index)
{
    test->settings.unsynced = row_index == UNSYNCED_WRITER_ROW;
    subject_reopen(test);
    test->settings.unsynced = false;
    double alone = rate_of(test, (crew){.readers = 1});
    trial_record(test->run, row_index, rate_of(test, (crew){.readers = 1, .writers = 1}) / alone);
}

static void measure_group_commit(subject *test)
{
    subject_reopen(test);
    /* Untimed, while the log grows. */
    rate_of(test, (crew){.writers = 1});
    double alone = rate_of(test, (crew){.writers = 1});
    crew many = {.writers = MAX_WORKERS};
    trial_record(test->run, COMMITS_ROW, alone);
    trial_record(test->run, GROUP_COMMIT_ROW, rate_of(test, many) / alone);
    many.write_flags = BOUGH_CONCURRENT;
    trial_record(test->run, CONCURRENT_ROW, rate_of(test, many) / alone);
}

static void run_threads(const trial *run)
{
    subject test;
    subject_create(&test, run);
    workload_load(&test, LOAD_SORTED);
    dataset_track(&test.data);
    if (trial_wants(run, GETS_ROW)) {
        subject_reopen(&test);
        double alone = rate_of(&test, (crew){.readers = 1});
        trial_record(run, GETS_ROW, alone);
        trial_record(run, TWO_READERS_ROW, rate_of(&test, (crew){.readers = 2}) / alone);
    }
    if (trial_wants(run, DURABLE_WRITER_ROW)) {
        measure_busy_writer(&test, DURABLE_WRITER_ROW);
        measure_busy_writer(&test, UNSYNCED_WRITER_ROW);
    }
    if (trial_wants(run, COMMITS_ROW))
        measure_group_commit(&test);
    subject_destroy(&test);
}

const group group_threads = {
    .name = "threads",
    .title = "Threads",
    GROUP_ROWS(rows),
    .run = run_threads,
    .layout = LAYOUT_ALONE,
    .engines = WITH_BOUGH,
    .rounds = 5,
    .sizes = {1},
};
