/* Readers beside readers, a reader beside a writer, and writers that share their syncs. */
#include "groups.h"

#include "disk.h"
#include "failure.h"
#include "process.h"
#include "timing.h"
#include "workload.h"

#include <pthread.h>
#include <unistd.h>

enum { MAX_WORKERS = 16, GETS_PER_TXN = 100 };

/* The machine's speed drifts, so a reader's phases are short and alternate with those that they are
 * compared with. A phase of commits is long enough to hold its share of checkpoints. */
enum { READ_PHASES = 10, READ_MILLISECONDS = 100, COMMIT_MILLISECONDS = 2000 };

enum {
    GETS_ROW,
    TWO_READERS_ROW,
    UNSYNCED_WRITER_ROW,
    DURABLE_WRITER_ROW,
    BARE_WRITER_ROW,
    FIRST_CORE_ROW,
    FIRST_CORE_BARE_ROW,
    SECOND_CORE_ROW,
    SECOND_CORE_BARE_ROW,
    COMMITS_ROW,
    GROUP_COMMIT_ROW,
    CONCURRENT_ROW
};

#define BARE_ROW(name)                                                                             \
    {                                                                                              \
        name, "the same, beside a bare write and sync", .unit = UNIT_RATIO                         \
    }

static const row rows[] = {
    [GETS_ROW] = {"readers", "gets a second, one thread", .unit = UNIT_COUNT},
    [TWO_READERS_ROW] = {"readers", "two threads' gets, over one's", .unit = UNIT_RATIO},
    [UNSYNCED_WRITER_ROW] = {"busy-writer",
                             "a reader's speed beside an unsynced writer, over its speed alone",
                             .unit = UNIT_RATIO},
    [DURABLE_WRITER_ROW] = {"busy-writer", "beside a durable writer", .unit = UNIT_RATIO},
    [BARE_WRITER_ROW] = BARE_ROW("busy-writer"),
    [FIRST_CORE_ROW] = {"cores", "beside a durable writer, the reader kept on the first core",
                        .unit = UNIT_RATIO},
    [FIRST_CORE_BARE_ROW] = BARE_ROW("cores"),
    [SECOND_CORE_ROW] = {"cores", "beside a durable writer, the reader kept on the second core",
                         .unit = UNIT_RATIO},
    [SECOND_CORE_BARE_ROW] = BARE_ROW("cores"),
    [COMMITS_ROW] = {"group-commit", "durable commits a second, one thread", .unit = UNIT_COUNT},
    [GROUP_COMMIT_ROW] = {"group-commit", "16 threads' commits, over one's", .unit = UNIT_RATIO},
    [CONCURRENT_ROW] = {"group-commit", "the same, with BOUGH_CONCURRENT", .unit = UNIT_RATIO},
};

/* Where a reader runs; a writer beside it gets the other core. */
typedef enum { ANY_CORE, FIRST_CORE, SECOND_CORE } placement;

/* The threads of one timed phase. */
typedef struct {
    unsigned readers;
    unsigned writers;
    unsigned write_flags;
    const int *bare_file; /* if not NULL, a writer commits blocks to this and leaves the store be */
    placement place;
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
    if (self->team.place != ANY_CORE)
        process_bind_thread(writes == (self->team.place == FIRST_CORE));
    while (timing_now() < self->deadline) {
        if (writes && self->team.bare_file)
            disk_commit_block(*self->team.bare_file, operations++);
        else
            operations += writes ? write_one(self, &source) : read_some(self, &source);
    }
    self->operations = operations;
    generator_free(&source);
    return NULL;
}

/* Gets a second if the crew has readers, and otherwise commits a second. */
static double rate_of(subject *test, crew team)
{
    worker workers[MAX_WORKERS];
    unsigned count = team.readers + team.writers;
    uint32_t milliseconds = team.readers > 0 ? READ_MILLISECONDS : COMMIT_MILLISECONDS;
    double start = timing_now();
    double deadline = start + trial_work(test->run, milliseconds) * MILLISECOND;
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

/* Records the crew's gets over those of one reader alone, and returns that one's rate. */
static double compare_readers(subject *test, size_t row_index, crew team)
{
    double alone = 0;
    double together = 0;
    for (unsigned phase = 0; phase < READ_PHASES; phase++) {
        alone += rate_of(test, (crew){.readers = 1, .place = team.place});
        together += rate_of(test, team);
    }
    trial_record(test->run, row_index, together / alone);
    return alone / READ_PHASES;
}

/* The next row has what the same syncs cost a reader when the store has no part in them. */
static void measure_durable_writer(subject *test, size_t row_index, placement place)
{
    crew team = {.readers = 1, .writers = 1, .place = place};
    subject_reopen(test);
    compare_readers(test, row_index, team);
    int file = disk_open_blocks(test->directory);
    team.bare_file = &file;
    compare_readers(test, row_index + 1, team);
    close(file);
}

static void measure_unsynced_writer(subject *test)
{
    test->settings.unsynced = true;
    subject_reopen(test);
    test->settings.unsynced = false;
    compare_readers(test, UNSYNCED_WRITER_ROW, (crew){.readers = 1, .writers = 1});
}

static void measure_group_commit(subject *test)
{
    subject_reopen(test);
    crew many = {.writers = MAX_WORKERS};
    /* Untimed, while the log and the cache grow. */
    rate_of(test, many);
    double alone = rate_of(test, (crew){.writers = 1});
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
        trial_record(run, GETS_ROW, compare_readers(&test, TWO_READERS_ROW, (crew){.readers = 2}));
    }
    if (trial_wants(run, DURABLE_WRITER_ROW)) {
        measure_unsynced_writer(&test);
        measure_durable_writer(&test, DURABLE_WRITER_ROW, ANY_CORE);
    }
    if (trial_wants(run, FIRST_CORE_ROW)) {
        measure_durable_writer(&test, FIRST_CORE_ROW, FIRST_CORE);
        measure_durable_writer(&test, SECOND_CORE_ROW, SECOND_CORE);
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
