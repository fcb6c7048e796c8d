/* bough-model: random operations on a real store and on a model, which must always agree. */
#include "arguments.h"
#include "driver.h"
#include "survey.h"

#include <inttypes.h>

static const char usage[] =
    "usage: bough-model [--seed N] [--runs N] [--trace]\n"
    "\n"
    "Drives a store on a simulated disk and a model with the same random operations.\n"
    "\n"
    "  --seed N   of the first run; each run takes the next (default 1)\n"
    "  --runs N   how many (default 1)\n"
    "  --trace    print each operation\n";

/* So many runs must reach every hard case, or the driver has gone blunt. */
enum { RUNS_TO_REACH_ALL = 50 };

static void report(uint64_t runs)
{
    const verdict_count counts[] = {
        {"operations", reached.operations, 1},
        {"transactions committed", reached.transactions, 1},
        {"levels in the deepest tree", reached.tree_levels, 3},
        {"batches that flushed early", reached.early_flushes, 1},
        {"logs with enough pages to write in runs", reached.logs_for_runs, 1},
        {"calls that met a full store", reached.times_full, 1},
        {"merges with several bases", reached.merges_of_several_bases, 1},
        {"merges over a named base", reached.merges_over_named_bases, 1},
        {"renames that merges followed", reached.renames_followed, 1},
        {"keys in conflict", reached.merge_conflicts, 1},
        {"concurrent transactions in conflict", reached.write_conflicts, 1},
        {"commits pruned on request", reached.commits_pruned, 1},
        {"commits received", reached.commits_received, 1},
        {0},
    };
    verdict_report(counts, runs >= RUNS_TO_REACH_ALL);
    survey_report(runs >= RUNS_TO_REACH_ALL);
}

int main(int argc, char **argv)
{
    uint64_t first = 1, runs = 1;
    const number_option options[] = {{"seed", &first}, {"runs", &runs}, {0}};
    if (arguments_parse(argc, argv, options, usage) > 0)
        arguments_refuse(argv[1], usage);
    for (uint64_t seed = first; seed - first < runs; seed++) {
        verdict_replay("%s --seed %" PRIu64 " --trace", argv[0], seed);
        driver *d = driver_create(seed, SCALE_MIXED);
        for (uint32_t i = 0; i < d->steps; i++)
            driver_step(d);
        driver_finish(d);
    }
    verdict_replay("%s --seed %" PRIu64 " --runs %" PRIu64, argv[0], first, runs);
    report(runs);
    return 0;
}
