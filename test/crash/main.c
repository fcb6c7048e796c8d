/* bough-crash: the real library on a disk that loses power and fails, held against the model. */
#include "cutter.h"
#include "files.h"
#include "model/arguments.h"
#include "model/survey.h"
#include "model/verdict.h"
#include "trial.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const char usage[] =
    "usage: bough-crash MODE [--seed N] [--trace] [OPTIONS]\n"
    "\n"
    "  cuts [--states N]     cut the power at every write and sync of one workload after\n"
    "                        another, until N crash states have passed (default: one workload)\n"
    "  soak --seconds N      the same for a time, with progress; it goes on to --states too\n"
    "  faults [--runs N]     fail the Nth read, write, sync, resize and allocation of a\n"
    "                        workload, for every N, once and from then on\n"
    "         [--stride N]   ... or for every Nth N\n"
    "  syncs [--runs N]      fail only the syncs, and cut the power after each failure\n"
    "  planted               ignore each kind of sync in turn, and require that it is noticed\n"
    "  kill [--kills N]      kill N processes that write to a real file under TMPDIR\n"
    "  relay FILE --leg N    leg 0 creates FILE; each later leg, on any processor, verifies\n"
    "                        and extends it\n"
    "\n"
    "Workloads take seeds from --seed on (default 1). A failure prints the command that replays\n"
    "it; --trace prints each operation and each write.\n";

static struct {
    const char *program;
    uint64_t seed, states, seconds, runs, stride, kills, leg, fault, nth;
} given = {.seed = 1, .runs = 1, .stride = 1, .kills = 8};

/* ---- Power cuts ------------------------------------------------------------------------------ */

static void print_states(uint64_t workloads)
{
    printf("%.0f s: %" PRIu64 " crash states passed (%" PRIu64 " in recovery, %" PRIu64
           " in creation), in %" PRIu64 " workloads\n",
           seconds_elapsed(), crash_states.all, crash_states.in_recovery, crash_states.in_creation,
           workloads);
    fflush(stdout);
}

/* So many must reach every hard case of packed history. */
enum { STATES_TO_REACH_ALL = 20000 };

static void run_cuts(bool shows_progress)
{
    enum { SECONDS_BETWEEN_REPORTS = 10 };
    double reported = 0;
    uint64_t seed = given.seed;
    do {
        verdict_replay("%s cuts --seed %" PRIu64 " --trace", given.program, seed);
        REQUIRE_NO(trial_run(
            &(trial){.seed = seed, .cuts = true, .guarded = true, .stutters = seed % 8 == 0}));
        seed++;
        if (shows_progress && seconds_elapsed() - reported >= SECONDS_BETWEEN_REPORTS) {
            reported = seconds_elapsed();
            print_states(seed - given.seed);
        }
    } while (crash_states.all < given.states || seconds_elapsed() < (double)given.seconds);
    print_states(seed - given.seed);
    verdict_replay("%s cuts --seed %" PRIu64 " --states %" PRIu64, given.program, given.seed,
                   crash_states.all);
    survey_report(crash_states.all >= STATES_TO_REACH_ALL);
}

/* ---- Failing calls --------------------------------------------------------------------------- */

enum { STEPS_WITH_FAULTS = 14 };

static const struct {
    const char *name;
    call_kind kind;
    int error;
} faults[] = {
    {"reads", CALL_READ, EIO},
    {"writes", CALL_WRITE, EIO},
    {"writes, with ENOSPC", CALL_WRITE, ENOSPC},
    {"syncs", CALL_SYNC, EIO},
    {"resizes", CALL_RESIZE, EIO},
    {"resizes, with ENOSPC", CALL_RESIZE, ENOSPC},
    {"allocations", CALL_ALLOCATE, ENOMEM},
};

/* Each fault comes once, and lasting. They are numbered from 1. */
enum { FAULTS = sizeof faults / sizeof *faults, FAULT_VARIANTS = 2 * FAULTS };

static void run_fault(uint64_t seed, uint64_t variant, uint64_t nth)
{
    size_t index = (size_t)(variant - 1) / 2;
    trial t = {.seed = seed, .steps = STEPS_WITH_FAULTS};
    t.fault = (fault_plan){faults[index].kind, nth, variant % 2 == 0, faults[index].error};
    /* What a failed sync lost shows only once the power goes. */
    t.cuts = t.guarded = t.fault.kind == CALL_SYNC && !t.fault.lasting;
    verdict_replay("%s faults --seed %" PRIu64 " --fault %" PRIu64 " --nth %" PRIu64 " --trace",
                   given.program, seed, variant, nth);
    REQUIRE_NO(trial_run(&t));
}

static void run_faults(bool only_syncs)
{
    uint64_t failed[FAULTS] = {0};
    for (uint64_t seed = given.seed; seed - given.seed < given.runs; seed++) {
        verdict_replay("%s faults --seed %" PRIu64 " --trace", given.program, seed);
        REQUIRE_NO(trial_run(&(trial){.seed = seed, .steps = STEPS_WITH_FAULTS}));
        struct rig unharmed = rig;
        for (uint64_t variant = 1; variant <= FAULT_VARIANTS; variant++) {
            size_t index = (size_t)(variant - 1) / 2;
            call_kind kind = faults[index].kind;
            uint64_t calls = only_syncs && kind != CALL_SYNC ? 0 : unharmed.calls[kind];
            for (uint64_t nth = 1 + seed % given.stride; nth <= calls; nth += given.stride) {
                run_fault(seed, variant, nth);
                failed[index] += rig.failures > 0;
            }
        }
    }
    for (size_t i = 0; i < FAULTS; i++) {
        if (!only_syncs || faults[i].kind == CALL_SYNC)
            printf("%8" PRIu64 " runs with failing %s\n", failed[i], faults[i].name);
    }
    printf("%8" PRIu64 " crash states after a failed sync\n", crash_states.all);
}

/* ---- Planted bugs ---------------------------------------------------------------------------- */

static void require_noticed(trial t, const char *what)
{
    enum { MAX_WORKLOADS = 200 };
    for (t.seed = given.seed; t.seed - given.seed < MAX_WORKLOADS; t.seed++) {
        const char *complaint = trial_run(&t);
        if (complaint) {
            printf("%s: noticed with seed %" PRIu64 "\n    %s\n", what, t.seed, complaint);
            return;
        }
    }
    FAIL("%s: not noticed", what);
}

static void run_planted(void)
{
    static const char *const names[SYNC_KINDS] = {
        [SYNC_OF_CREATION] = "no sync at creation",
        [SYNC_OF_LOG] = "no sync of the log",
        [SYNC_OF_PAGES] = "no sync before the superblock",
        [SYNC_OF_SUPERBLOCK] = "no sync of the superblock",
        [SYNC_OF_BACKUP] = "no sync of a settled backup",
    };
    verdict_replay("%s planted --seed %" PRIu64, given.program, given.seed);
    for (sync_kind kind = SYNC_NONE + 1; kind < SYNC_KINDS; kind++)
        require_noticed((trial){.cuts = true, .ignored = kind}, names[kind]);
    require_noticed((trial){.guarded = true, .ignored = SYNC_OF_SUPERBLOCK},
                    "a page reused too early, with no power cut");
}

/* ---- Real files ------------------------------------------------------------------------------ */

static void run_kills(void)
{
    uint64_t kills = 0;
    for (uint64_t seed = given.seed; kills < given.kills; seed++) {
        verdict_replay("%s kill --seed %" PRIu64 " --trace  (the moments will differ)",
                       given.program, seed);
        kills += kill_writers(seed, given.kills - kills);
    }
    printf("%" PRIu64 " processes killed, and nothing lost\n", kills);
}

int main(int argc, char **argv)
{
    const number_option options[] = {
        {"seed", &given.seed},       {"states", &given.states},
        {"seconds", &given.seconds}, {"runs", &given.runs},
        {"stride", &given.stride},   {"kills", &given.kills},
        {"leg", &given.leg},         {"fault", &given.fault},
        {"nth", &given.nth},         {0},
    };
    int words = arguments_parse(argc, argv, options, usage);
    const char *mode = words > 0 ? argv[1] : "";
    given.program = argv[0];
    seconds_elapsed();
    if (words != (strcmp(mode, "relay") == 0 ? 2 : 1))
        arguments_refuse(words > 0 ? argv[words] : "", usage);
    if (given.stride == 0 || given.fault > FAULT_VARIANTS)
        arguments_refuse(given.stride == 0 ? "--stride" : "--fault", usage);

    if (strcmp(mode, "cuts") == 0 || strcmp(mode, "soak") == 0) {
        run_cuts(strcmp(mode, "soak") == 0);
    } else if (strcmp(mode, "faults") == 0 && given.fault > 0) {
        run_fault(given.seed, given.fault, given.nth);
    } else if (strcmp(mode, "faults") == 0 || strcmp(mode, "syncs") == 0) {
        run_faults(strcmp(mode, "syncs") == 0);
    } else if (strcmp(mode, "planted") == 0) {
        run_planted();
    } else if (strcmp(mode, "kill") == 0) {
        run_kills();
    } else if (strcmp(mode, "relay") == 0) {
        verdict_replay("%s relay FILE --seed %" PRIu64 " --leg N, for N from 0 to %" PRIu64,
                       given.program, given.seed, given.leg);
        relay(argv[2], given.seed, given.leg);
    } else {
        arguments_refuse(mode, usage);
    }
    return 0;
}
