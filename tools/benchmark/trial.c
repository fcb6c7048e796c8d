#include "trial.h"

#include "disk.h"
#include "failure.h"
#include "process.h"
#include "timing.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool plan_wants(const plan *asked, const row *which)
{
    if (!asked->rows)
        return !which->on_request;
    size_t length = strlen(which->name);
    for (const char *item = asked->rows; *item; item += strspn(item, ",")) {
        size_t item_length = strcspn(item, ",");
        if (item_length == length && memcmp(item, which->name, length) == 0)
            return true;
        item += item_length;
    }
    return false;
}

uint32_t plan_keys(const plan *asked, const group *table, size_t size_index)
{
    return (uint32_t)lround(asked->keys * table->sizes[size_index]);
}

bool trial_wants(const trial *run, size_t row_index)
{
    return plan_wants(run->plan, &run->group->rows[row_index]);
}

void trial_record(const trial *run, size_t row_index, double sample)
{
    if (trial_wants(run, row_index))
        run->samples[row_index] = sample;
}

uint32_t trial_work(const trial *run, uint32_t operations)
{
    return (uint32_t)fmax(1, (double)operations * run->plan->work_percent / 100);
}

/* A process to each trial keeps one engine's heap and threads out of the next one's figures. */
static bool run_apart(const trial *run)
{
    const char *directory = run->plan->directory;
    double start = timing_now();
    pid_t child = process_fork();
    if (child == 0) {
        run->group->run(run);
        process_exit();
    }
    process_outcome outcome = process_wait(child);
    disk_empty(directory);
    if (outcome == PROCESS_INTERRUPTED) {
        must_succeed(rmdir(directory) == 0, directory);
        fail("stopped");
    }
    fprintf(stderr, "%s, round %u, %s, %" PRIu32 " keys: %s %.1f s\n", run->group->name,
            run->round + 1, engines[run->engine]->name, run->keys,
            outcome == PROCESS_SUCCEEDED ? "took" : "FAILED after",
            (timing_now() - start) / SECOND);
    return outcome == PROCESS_SUCCEEDED;
}

static bool run_round(results *gathered, unsigned round, size_t size_index, double *shared)
{
    trial run = {.group = gathered->group, .plan = gathered->plan, .round = round};
    run.keys = plan_keys(run.plan, run.group, size_index);
    run.samples = shared;
    for (unsigned turn = 0; turn < ENGINE_COUNT; turn++) {
        /* Each round starts with another engine, so that none always follows the same one. */
        run.engine = (engine_id)((round + turn) % ENGINE_COUNT);
        for (size_t index = 0; index < MAX_ROWS; index++)
            shared[index] = NAN;
        bool plays = run.keys > 0 && engine_in(run.group->engines & run.plan->engines, run.engine);
        if (plays && !run_apart(&run))
            return false;
        memcpy(gathered->samples[run.engine][size_index][round], shared, MAX_ROWS * sizeof *shared);
    }
    return true;
}

bool results_gather(results *gathered, const group *table, const plan *asked)
{
    gathered->group = table;
    gathered->plan = asked;
    gathered->rounds = asked->rounds > 0 ? asked->rounds : table->rounds;
    double *shared = process_share(MAX_ROWS * sizeof *shared);
    bool sound = true;
    for (unsigned round = 0; sound && round < gathered->rounds; round++) {
        for (size_t size_index = 0; sound && size_index < MAX_SIZES; size_index++)
            sound = run_round(gathered, round, size_index, shared);
    }
    process_unshare(shared, MAX_ROWS * sizeof *shared);
    return sound;
}

double results_median(const results *gathered, size_t row_index, engine_id id, size_t size_index)
{
    double samples[MAX_ROUNDS];
    for (unsigned round = 0; round < gathered->rounds; round++) {
        samples[round] = gathered->samples[id][size_index][round][row_index];
        if (isnan(samples[round]))
            return NAN;
    }
    return timing_median(samples, gathered->rounds);
}
