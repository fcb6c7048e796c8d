/* Branching, committing, comparing and merging, on a store and on one ten times its size. */
#include "groups.h"

#include "failure.h"
#include "timing.h"
#include "workload.h"

#include <inttypes.h>

enum { QUICK_REPEATS = 201, REPEATS = 21, LARGE_REPEATS = 3, CHANGES = 100 };
enum { FORKS = 100, FORK_REPEATS = 9, FORK_GETS = 100000, FORK_PUTS = 5000, NAME_CAPACITY = 32 };

/* The row after that of each write is for the same work with its sync or checkpoint. */
enum {
    BRANCH_ROW = 0,
    COMMIT_ROW = 2,
    DELETE_ROW = 4,
    MERGE_ROW = 6,
    LARGE_MERGE_ROW = 8,
    DIFF_ROW = 10,
    FORK_GET_ROW,
    FORK_PUT_ROW
};

#define WRITE_ROWS(name, label)                                                                    \
    {name, label, .unit = UNIT_TIME},                                                              \
    {                                                                                              \
        name, "the same, made durable", .unit = UNIT_TIME                                          \
    }

static const row rows[] = {
    WRITE_ROWS("branch", "create a branch"),
    WRITE_ROWS("commit", "put one key and commit"),
    WRITE_ROWS("delete", "delete a branch with 100 changes"),
    WRITE_ROWS("merge", "merge 100 changes a side"),
    WRITE_ROWS("merge-large", "merge 500,000 changes a side"),
    [DIFF_ROW] = {"diff", "diff of 100 changes", .unit = UNIT_TIME},
    [FORK_GET_ROW] = {"forks", "speed of gets 100 forks deep, over main's", .unit = UNIT_RATIO},
    [FORK_PUT_ROW] = {"forks", "the same for puts", .unit = UNIT_RATIO},
};

/* The times of one kind of write transaction on the main branch. */
typedef struct {
    subject *test;
    uint64_t checkpoints;
    double start;
    size_t count;
    double unsynced[QUICK_REPEATS];
    double durable[QUICK_REPEATS];
} series;

static session series_begin(series *times)
{
    times->checkpoints = subject_stats(times->test).checkpoints;
    times->start = timing_now();
    return session_begin(subject_db(times->test), NULL, BOUGH_WRITE);
}

/* The store is unsynced, so ending a transaction is left out only if it took a checkpoint. */
static void series_end(series *times, session open)
{
    double worked = timing_now();
    must(bough_txn_commit(open.txn));
    double ended = timing_now();
    must(bough_sync(subject_db(times->test)));
    times->durable[times->count] = timing_now() - times->start;
    bool checkpointed = subject_stats(times->test).checkpoints != times->checkpoints;
    times->unsynced[times->count++] = (checkpointed ? worked : ended) - times->start;
}

static void series_record(series *times, size_t row_index)
{
    trial_record(times->test->run, row_index, timing_median(times->unsynced, times->count));
    trial_record(times->test->run, row_index + 1, timing_median(times->durable, times->count));
}

static void create_branch(subject *test, const char *name, const char *from)
{
    session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
    must(bough_branch_create(open.txn, name, from));
    must(bough_txn_commit(open.txn));
}

static void delete_branch(subject *test, const char *name)
{
    session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
    must(bough_branch_delete(open.txn, name));
    must(bough_txn_commit(open.txn));
}

/* Changes are spread evenly over the keys, so that they share as few pages as they can. */
typedef struct {
    uint32_t first;
    uint32_t stride;
    uint32_t count;
} spread;

/* Leaves room for a second spread, half a stride on. */
static spread choose_spread(subject *test, uint32_t count)
{
    uint32_t stride = test->data.count / count;
    return (spread){generator_below(&test->source, stride / 2), stride, count};
}

static void put_aside(subject *test, session open, uint32_t index)
{
    must(bough_put(open.bucket, generator_key(&test->source, index),
                   generator_value(&test->source, index, VERSION_ASIDE), 0));
}

/* Changes that are `kept` are expected on the main branch in the end. */
static void commit_spread(subject *test, const char *branch, spread keys, bool kept)
{
    session open = session_begin(subject_db(test), branch, BOUGH_WRITE);
    for (uint32_t done = 0; done < keys.count; done++) {
        uint32_t index = keys.first + done * keys.stride;
        if (kept)
            session_update(open, &test->source, index);
        else
            put_aside(test, open, index);
    }
    session_commit(open);
}

static void measure_branch(subject *test)
{
    series times = {.test = test};
    char name[NAME_CAPACITY];
    for (unsigned number = 0; number < QUICK_REPEATS; number++) {
        must_format(name, sizeof name, "branch-%u", number);
        session open = series_begin(&times);
        must(bough_branch_create(open.txn, name, NULL));
        series_end(&times, open);
    }
    series_record(&times, BRANCH_ROW);
    for (unsigned number = 0; number < QUICK_REPEATS; number++) {
        must_format(name, sizeof name, "branch-%u", number);
        delete_branch(test, name);
    }
}

static void measure_commit(subject *test)
{
    series times = {.test = test};
    uint64_t last = 0;
    dataset_track(&test->data);
    for (unsigned done = 0; done < QUICK_REPEATS; done++) {
        uint64_t id = 0;
        session open = series_begin(&times);
        session_update(open, &test->source, generator_below(&test->source, test->data.count));
        must(bough_commit_create(open.txn, NULL, 0, &id));
        series_end(&times, open);
        if (id <= last)
            fail("a change made no new commit");
        last = id;
    }
    series_record(&times, COMMIT_ROW);
}

static double time_diff(subject *test, const char *branch, spread keys)
{
    double start = timing_now();
    session open = session_begin(subject_db(test), NULL, 0);
    bough_diff *diff = NULL;
    const bough_change *change = NULL;
    must(bough_diff_open(open.txn, NULL, branch, NULL, &diff));
    for (uint32_t done = 0; done < keys.count; done++) {
        uint32_t index = keys.first + done * keys.stride;
        must(bough_diff_next(diff, &change));
        generator_check_key(&test->source, index, change->key);
        dataset_check_value(&test->data, index, dataset_version(&test->data, index),
                            change->old_value);
        dataset_check_value(&test->data, index, VERSION_ASIDE, change->new_value);
    }
    if (bough_diff_next(diff, &change) != BOUGH_NOT_FOUND)
        fail("a diff went on past its last change");
    bough_txn_abort(open.txn);
    return timing_now() - start;
}

/* The checkpoint beforehand makes these work on pages of the file, as on a branch of some age. */
static void measure_diff_and_delete(subject *test)
{
    series deletes = {.test = test};
    double diffs[REPEATS];
    for (unsigned done = 0; done < REPEATS; done++) {
        spread keys = choose_spread(test, CHANGES);
        create_branch(test, "side", NULL);
        commit_spread(test, "side", keys, false);
        must(bough_checkpoint(subject_db(test)));
        diffs[done] = time_diff(test, "side", keys);
        session open = series_begin(&deletes);
        must(bough_branch_delete(open.txn, "side"));
        series_end(&deletes, open);
    }
    trial_record(test->run, DIFF_ROW, timing_median(diffs, REPEATS));
    series_record(&deletes, DELETE_ROW);
}

static void measure_merge(subject *test, size_t row_index, uint32_t changes, unsigned repeats)
{
    series times = {.test = test};
    for (unsigned done = 0; done < repeats; done++) {
        spread keys = choose_spread(test, changes);
        create_branch(test, "side", NULL);
        commit_spread(test, "side", keys, true);
        keys.first += keys.stride / 2;
        commit_spread(test, NULL, keys, true);
        must(bough_checkpoint(subject_db(test)));

        bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
        session open = series_begin(&times);
        must(bough_merge(open.txn, "side", NULL, &result));
        series_end(&times, open);
        if (result.merged != changes || result.conflicts != 0)
            fail("a merge of %" PRIu32 " changes took %" PRIu64 ", with %" PRIu64 " conflicts",
                 changes, result.merged, result.conflicts);
        delete_branch(test, "side");
    }
    series_record(&times, row_index);
}

/* Each fork commits a change of its own to entry 0, which the timed gets leave alone. */
static void fork_deeply(subject *test, char name[NAME_CAPACITY])
{
    char parent[NAME_CAPACITY];
    for (unsigned depth = 0; depth < FORKS; depth++) {
        must_format(name, NAME_CAPACITY, "fork-%u", depth);
        create_branch(test, name, depth > 0 ? parent : NULL);
        session open = session_begin(subject_db(test), name, BOUGH_WRITE);
        must(bough_put(open.bucket, generator_key(&test->source, 0),
                       generator_value(&test->source, depth, VERSION_ASIDE), 0));
        session_commit(open);
        must_format(parent, sizeof parent, "%s", name);
    }
    must(bough_checkpoint(subject_db(test)));
}

/* Puts are aborted, so that every repeat finds the same state. */
static double time_on_branch(subject *test, const char *branch, bool puts)
{
    uint32_t count = trial_work(test->run, puts ? FORK_PUTS : FORK_GETS);
    uint32_t index = 0;
    double start = timing_now();
    session open = session_begin(subject_db(test), branch, puts ? BOUGH_WRITE : 0);
    for (uint32_t done = 0; done < count; done++) {
        index = 1 + generator_below(&test->source, test->data.count - 1);
        if (puts)
            put_aside(test, open, index);
        else
            session_check(open, &test->source, index, dataset_version(&test->data, index));
    }
    double elapsed = timing_now() - start;
    if (puts)
        session_check(open, &test->source, index, VERSION_ASIDE);
    bough_txn_abort(open.txn);
    return elapsed;
}

static double speed_over_main(subject *test, const char *branch, bool puts)
{
    double ratios[FORK_REPEATS];
    for (unsigned done = 0; done < FORK_REPEATS; done++) {
        double on_main = time_on_branch(test, NULL, puts);
        ratios[done] = on_main / time_on_branch(test, branch, puts);
    }
    return timing_median(ratios, FORK_REPEATS);
}

static void run_versions(const trial *run)
{
    subject test;
    subject_create_roomy(&test, run);
    workload_load(&test, LOAD_SORTED);
    session_commit(session_begin(subject_db(&test), NULL, BOUGH_WRITE));
    test.settings.unsynced = true;
    subject_reopen(&test);

    if (trial_wants(run, BRANCH_ROW))
        measure_branch(&test);
    if (trial_wants(run, COMMIT_ROW))
        measure_commit(&test);
    if (trial_wants(run, DIFF_ROW) || trial_wants(run, DELETE_ROW))
        measure_diff_and_delete(&test);
    if (trial_wants(run, MERGE_ROW))
        measure_merge(&test, MERGE_ROW, CHANGES, REPEATS);
    if (trial_wants(run, FORK_GET_ROW)) {
        char deepest[NAME_CAPACITY];
        fork_deeply(&test, deepest);
        trial_record(run, FORK_GET_ROW, speed_over_main(&test, deepest, false));
        trial_record(run, FORK_PUT_ROW, speed_over_main(&test, deepest, true));
    }
    if (trial_wants(run, LARGE_MERGE_ROW))
        measure_merge(&test, LARGE_MERGE_ROW, run->plan->keys / 2, LARGE_REPEATS);
    subject_destroy(&test);
}

const group group_versions = {
    .name = "versions",
    .title = "Branches and merges",
    GROUP_ROWS(rows),
    .run = run_versions,
    .layout = LAYOUT_SIZES,
    .engines = WITH_BOUGH,
    .rounds = 1,
    .sizes = {1, 10},
};
