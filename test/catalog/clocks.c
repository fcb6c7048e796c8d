/* A unit with a faulty clock commits for months. Retention and reads by time are judged against the
 * true time, which only the model knows. Each run has its number as the seed. */
#include <time.h>

#include "support.h"

enum { MAX_MADE = 4000, BOOTS = 40, PERIOD_DAYS = 30 };
static const int64_t PERIOD = PERIOD_DAYS * DAY;

/* What the clock reads at a boot, until the time arrives. */
typedef enum {
    BOOTS_RIGHT,
    BOOTS_IN_1970,
    BOOTS_AT_BUILD,
    BOOTS_AHEAD,
    BOOTS_ANYHOW,
    FAULTS
} fault;

static struct {
    int64_t true_time;
    bool good;
} made[MAX_MADE]; /* by id */
static uint64_t head, oldest;
static int64_t true_time, error, build_date;
static bool has_leapt, was_set;
static manual_clock wall;
static uint64_t dice;
static bough_db *db;

static int64_t roll(int64_t below)
{
    return (int64_t)(next_random(&dice) % (uint64_t)below);
}

static void pass(int64_t time)
{
    true_time += time;
    wall.now = true_time + error;
}

static void set_clock(int64_t reading)
{
    error = reading - true_time;
    has_leapt |= error > 0;
    pass(0);
}

static int resolve_id(bough_db *in, const char *rev, uint64_t *id)
{
    bough_txn *txn = begin_read(in, NULL);
    int code = bough_resolve(txn, rev, id);
    bough_txn_abort(txn);
    return code;
}

/* Nothing goes before its time, but for the quarter that a leap may cost. The first setting of the
 * clock is one more such leap to the commits before it. */
static void judge_pruning(void)
{
    uint64_t id;
    for (; resolve_id(db, format("%d", (int)oldest), &id) == BOUGH_PRUNED; oldest++) {
        was_set |= made[oldest].good;
        EXPECT_AT_LEAST(true_time - made[oldest].true_time,
                        PERIOD - (has_leapt + !was_set) * (PERIOD / 4 + 1));
    }
}

static void commit_after(int64_t time)
{
    pass(time);
    head = commit(db, NULL, "");
    EXPECT(head < MAX_MADE);
    made[head].true_time = true_time;
    made[head].good = error == 0;
    judge_pruning();
}

/* A good commit answers for the time until the next was really made. */
static void judge_reads(void)
{
    for (uint64_t wanted = 1; wanted < head; wanted++) {
        if (!made[wanted].good)
            continue;
        int64_t at = made[wanted].true_time;
        time_t seconds = (time_t)((at + roll(made[wanted + 1].true_time - at)) / SECOND);
        struct tm fields;
        char rev[64];
        uint64_t id = 0;
        strftime(rev, sizeof rev, "main@%Y-%m-%dT%H:%M:%SZ", gmtime_r(&seconds, &fields));
        int code = resolve_id(db, rev, &id);
        expect_code(HERE, rev, code, wanted < oldest ? BOUGH_PRUNED : BOUGH_OK);
        if (code == BOUGH_OK)
            EXPECT_EQUAL(id, wanted);
    }
}

static int digest_commit(void *context, const bough_commit *commit)
{
    uint64_t *digest = context;
    *digest = *digest * 1000003 + commit->id + (uint64_t)commit->time;
    return BOUGH_OK;
}

static uint64_t digest_log(bough_db *of)
{
    uint64_t digest = 0;
    bough_txn *txn = begin_read(of, NULL);
    OK(bough_log(txn, NULL, 0, digest_commit, &digest));
    bough_txn_abort(txn);
    return digest;
}

static void judge_replay(void)
{
    bough_db *replayed;
    copy_file(STORE, "copy");
    OK(bough_open("copy", OPTIONS(.flags = BOUGH_READ_ONLY), &replayed));
    EXPECT_EQUAL(digest_log(replayed), digest_log(db));
    OK(bough_close(replayed));
}

static void start_clock(fault kind)
{
    int64_t uptime = (10 + roll(30)) * SECOND;
    if (kind == BOOTS_ANYHOW)
        kind = (fault)roll(BOOTS_AHEAD);
    set_clock(kind == BOOTS_IN_1970    ? uptime
              : kind == BOOTS_AT_BUILD ? build_date + uptime
              : kind == BOOTS_AHEAD    ? true_time + (1000 + roll(20000)) * DAY
                                       : true_time);
}

static void run_boot(fault kind)
{
    pass((1 + roll(roll(10) ? 30 * 60 : 20 * 24 * 60)) * 60 * SECOND);
    start_clock(kind);
    for (int64_t left = roll(4) ? 1 : roll(20); left > 0; left--)
        commit_after((1 + roll(60)) * SECOND);
    if (kind != BOOTS_AHEAD && roll(6) == 0)
        return; /* the time never arrived */
    set_clock(true_time);
    for (int64_t left = 1 + roll(2) * roll(8); left > 0; left--)
        commit_after((1 + roll(8 * 3600)) * SECOND);
    judge_reads();
    judge_replay();
}

TEST_EACH(history_keeps_its_true_ages_and_answers_under_a_faulty_clock, 12 * FAULTS)
{
    fault kind = (fault)(_i % FAULTS);
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    dice = (uint64_t)_i + 1;
    manual_clock_init(&wall);
    true_time = wall.now;
    build_date = true_time - (25 + roll(900)) * DAY;
    oldest = 1;
    start_clock(_i / FAULTS % 3 == 0 ? kind : _i / FAULTS % 3 == 1 ? BOOTS_RIGHT : BOOTS_AHEAD);
    has_leapt = kind == BOOTS_AHEAD; /* being born ahead costs nothing */
    db = open_store(OPTIONS(.durability = BOUGH_EVENTUAL, .clock = &wall.table,
                            .checkpoint_age_ms = UINT32_MAX));
    settings.keep_time = (uint64_t)PERIOD;
    TRANSACT(db, NULL, bough_branch_configure(txn, &settings));
    commit_after(SECOND);
    for (int boot = 0; boot < BOOTS; boot++)
        run_boot(kind);

    /* Once the clock runs normally, all that is past the period goes. */
    set_clock(true_time);
    for (int day = 0; day <= PERIOD_DAYS * (has_leapt ? 3 : 2) / 2 + 1; day++)
        commit_after(DAY);
    TRANSACT(db, NULL, bough_prune(txn, 0, 0, NULL));
    judge_pruning();
    EXPECT_EQUAL(head - oldest, PERIOD_DAYS);
    close_store(db);
}
