#include "driver.h"

#include "compare.h"
#include "survey.h"

#include <inttypes.h>
#include <stdlib.h>

enum { KIB = 1024, MIB = 1024 * 1024 };

static driver the_driver;

/* ---- Beginning a run ------------------------------------------------------------------------- */

static unsigned excused(void)
{
    const driver *d = &the_driver;
    unsigned codes = d->limits.may_fill ? 1U << BOUGH_FULL : 0;
    if (d->active && d->active->kind == CONCURRENT)
        codes |= 1U << BOUGH_TOO_BIG;
    if (rig.failures > d->failures_at_step)
        codes |= 1U << rig_fault_code();
    bool breaks_handle = rig.fault.kind == CALL_WRITE || rig.fault.kind == CALL_SYNC;
    if (rig.failures > d->failures_at_open && breaks_handle)
        codes |= 1U << BOUGH_IO;
    return codes;
}

typedef struct {
    uint32_t keys, steps;
    limits limits;
    bool logs_much;
} shape;

static const shape tiny_shapes[] = {
    {8, 40, {2, 30, 9000, 4, false}, false},
    {40, 40, {3, 100, 20000, 20, false}, false},
    {60, 30, {2, 700, 30000, 60, false}, false},
    {200, 24, {1, 1500, 200 * KIB, 200, false}, false},
};

static const shape mixed_shapes[] = {
    {6, 400, {2, 10, 5000, 3, false}, false},
    {30, 400, {BUCKETS, 60, 30000, 20, false}, false},
    {300, 250, {3, 300, 100 * KIB, 200, false}, false},
    {300, 250, {BUCKETS, 1200, 100 * KIB, 100, false}, false},
    {40, 80, {2, 6000, LARGEST_VALUE, 10, false}, false},
    {2000, 120, {2, 900, 50000, 1500, false}, false},
    {3000, 120, {2, 20, 20000, 2000, false}, false},
    {20000, 50, {1, 100, 20000, 15000, false}, false},
    {600, 80, {2, 3000, 20000, 100, false}, true},
};

#define COUNT(array) ((uint32_t)(sizeof(array) / sizeof *(array)))

/* For a history of hundreds of commits, every one of which is verified again and again. */
static const shape long_shapes[] = {
    [SCALE_TINY] = {24, 14, {1, 10, 5000, 4, false}, false},
    [SCALE_MIXED] = {40, 120, {2, 20, 5000, 10, false}, false},
};

enum { COMMITS_OF_A_LONG_RUN = 330 };

/* These go by the seed, so that a few runs in a row are sure to have each. */
typedef enum { IN_FORMAT_1, IN_FORMAT_2, ACROSS_AN_UPGRADE, FORMAT_PLANS } format_plan;

static bool is_long_run(uint64_t seed, scale size)
{
    uint64_t place = seed % (size == SCALE_TINY ? 48 : 18);
    return place == 13 || place == 14;
}

driver *driver_create(uint64_t seed, scale size)
{
    driver *d = &the_driver;
    free(d->timeline);
    dice = rng_stream(seed, 'd');
    excused_codes = excused;
    shape sh = size == SCALE_TINY ? tiny_shapes[roll(COUNT(tiny_shapes))]
                                  : mixed_shapes[roll(COUNT(mixed_shapes))];
    key_style style = (key_style)roll(KEY_STYLES);
    bool is_long = is_long_run(seed, size);
    if (is_long)
        sh = long_shapes[size];
    if (is_long && size == SCALE_TINY)
        style = KEYS_COUNTED;
    universe_create(&dice, sh.keys, style);
    rig_create(seed);

    *d = (driver){.limits = sh.limits, .steps = sh.steps, .crashes = true, .concurrent = true};
    d->copies = size == SCALE_MIXED;
    d->logs_much = sh.logs_much;
    d->shared = one_in(5);
    d->durability = (int)roll(4) - 1;
    d->limits.may_fill = one_in(5) && !is_long;
    d->commits_left = is_long ? COMMITS_OF_A_LONG_RUN : 0;
    format_plan plan = (format_plan)(seed % FORMAT_PLANS);
    rig.format = plan == IN_FORMAT_2 ? 2 : 1;
    if (plan == ACROSS_AN_UPGRADE)
        d->upgrade_at = sh.steps / 5 + roll(sh.steps / (size == SCALE_TINY ? 8 : 2));
    uint64_t room = (256 + 4 * roll(size == SCALE_TINY || one_in(2) ? 64 : 1024)) * KIB;
    enum {
        QUOTA,
        FULL_DISK,
        RAW_DEVICE,
        UNLIMITED
    } bound = d->limits.may_fill ? roll(3) : UNLIMITED;
    d->quota = bound == QUOTA ? room : 0;
    d->raw_device = bound == RAW_DEVICE;
    rig.room = bound == FULL_DISK ? room : 0;
    rig_use(d->raw_device ? disk_create_fixed(room) : disk_create(), NULL);
    weights_choose(d);
    model first = model_create();
    driver_record(d, &first);
    trace("seed %" PRIu64 ": %u keys of style %d, quota %" PRIu64 ", disk %" PRIu64
          ", raw device %d, shared %d, format plan %d",
          seed, universe.key_count, style, d->quota, rig.room, d->raw_device, d->shared, plan);
    return d;
}

model *driver_model(driver *d)
{
    return &d->timeline[d->visible];
}

void driver_record(driver *d, const model *m)
{
    if (d->length == d->capacity) {
        d->capacity = d->capacity * 2 + 32;
        d->timeline = realloc(d->timeline, d->capacity * sizeof *m);
        REQUIRE(d->timeline);
    }
    d->timeline[d->length++] = *m;
}

/* ---- Handles --------------------------------------------------------------------------------- */

static bough_options choose_options(const driver *d)
{
    static const uint32_t caches[] = {256 * KIB, 256 * KIB, MIB, 16 * MIB};
    static const uint32_t logs[] = {16 * KIB, 64 * KIB, MIB};
    bough_options options = rig_options();
    options.flags = d->shared ? BOUGH_SHARED : 0;
    options.durability = (bough_durability)(d->durability < 0 ? (int)roll(3) : d->durability);
    options.cache_bytes = caches[roll(COUNT(caches))];
    options.max_file_bytes = d->quota;
    options.log_bytes = logs[roll(COUNT(logs))];
    if (d->logs_much)
        options.cache_bytes = options.log_bytes = 16 * MIB;
    options.checkpoint_bytes = one_in(4) ? (16 + roll(100)) * KIB : 0;
    options.checkpoint_transactions = one_in(4) ? 2 + roll(20) : 0;
    options.checkpoint_age_ms = one_in(6) ? 10000 : 0;
    options.compact_percent = one_in(6) ? 20 + roll(50) : 0;
    return options;
}

/* Opens the store, and finds out which of the possible states it is in. */
static void open_with(driver *d, bough_options options)
{
    d->options = options;
    d->failures_at_open = rig.failures;
    trace("  durability %d, cache %" PRIu64 ", log %" PRIu64 ", compact at %u%%",
          d->options.durability, d->options.cache_bytes, d->options.log_bytes,
          d->options.compact_percent);
    MUST(bough_open(rig.path, &d->options, &d->db));
    d->created |= rig.failures == 0;

    model found;
    survey_forget();
    rig.calm = true;
    REQUIRE_NO(compare_any(d->db, d->timeline, d->visible, d->length - 1, &found));
    rig.calm = false;
    /* A later state can look the same, and differ only in the ids that it has used up. */
    uint64_t reachable = commit_id(set_next(&found.told, NULL));
    uint64_t certain = driver_model(d)->highest_id;
    found.highest_id = reachable > certain ? reachable : certain;
    driver_record(d, &found);
    d->visible = d->length - 1;
    if (d->after_cut)
        d->durable = d->visible;
    d->after_cut = false;
}

static void step_open(driver *d)
{
    open_with(d, choose_options(d));
}

bough_db *driver_choose_handle(driver *d, bool to_write)
{
    if ((to_write && !d->shared) || !one_in(3))
        return d->db;
    if (!d->second) {
        bough_options options = choose_options(d);
        d->second_durability = options.durability;
        options.flags = d->shared ? BOUGH_SHARED : BOUGH_READ_ONLY;
        MUST(bough_open(rig.path, &options, &d->second));
    }
    return d->second;
}

static int close_handle(driver *d, bough_db **handle)
{
    if (!*handle)
        return BOUGH_OK;
    bool wrote_last = d->last_writer == *handle;
    sessions_abort(d, *handle);
    int code = bough_close(*handle);
    REQUIRE(code != BOUGH_BUSY);
    *handle = NULL;
    if (wrote_last && code == BOUGH_OK && rig.failures == d->failures_at_open)
        d->durable = d->visible;
    if (wrote_last)
        d->last_writer = NULL;
    return code;
}

void driver_close(driver *d)
{
    close_handle(d, &d->second);
    close_handle(d, &d->db);
    d->in_doubt = false;
    REQUIRE_EQUAL(rig.allocations, 0);
}

/* The readers of the second handle live on through the first one's close and open. */
static void step_close(driver *d)
{
    d->in_doubt = rig.failures > d->failures_at_open;
    MUST(close_handle(d, d->second && one_in(2) ? &d->second : &d->db));
}

void driver_abandon(driver *d, disk *cut)
{
    disk *left = cut ? cut : disk_kill(rig.disk);
    disk_watch(rig.disk, NULL, NULL);
    d->last_writer = NULL;
    rig.calm = true;
    driver_close(d);
    rig.calm = false;
    rig_use(left, NULL);
    if (cut)
        d->visible = d->durable;
    d->after_cut |= cut != NULL;
}

static void step_kill(driver *d)
{
    if (d->crashes)
        driver_abandon(d, NULL);
}

static void step_power_cut(driver *d)
{
    disk_fate fate = (disk_fate)roll(DISK_FATES);
    if (d->crashes)
        driver_abandon(d, disk_cut(rig.disk, fate, rng_next(&dice)));
}

/* ---- Steps ----------------------------------------------------------------------------------- */

typedef struct {
    const char *name;
    void (*run)(driver *d);
    uint32_t weight;
} step_kind;

static const step_kind step_kinds[] = {
    {"open", step_open, 0},           {"write", step_write, 120},
    {"read", step_read, 24},          {"concurrent", step_concurrent, 24},
    {"close", step_close, 5},         {"kill", step_kill, 4},
    {"power cut", step_power_cut, 3}, {"checkpoint", step_checkpoint, 3},
    {"sync", step_sync, 3},           {"compact", step_compact, 4},
    {"gc", step_collect, 2},          {"inspect", step_inspect, 6},
    {"copy", step_copy, 1},           {"put unchanged", step_put_unchanged, 4},
};

static const step_kind *choose_step(const driver *d)
{
    static const step_kind scatter = {"scatter", step_scatter, 0};
    static const step_kind many = {"many commits", step_many_commits, 0};
    static const step_kind upgrade = {"upgrade", step_upgrade, 0};
    if (d->commits_left > 0 && !one_in(3))
        return &many;
    if (d->upgrade_at > 0 && d->step >= d->upgrade_at && d->commits_left == 0 &&
        (!d->upgrade_begun || one_in(12)))
        return &upgrade;
    if (d->logs_much && one_in(2))
        return &scatter;
    uint32_t total = 0;
    for (uint32_t i = 0; i < COUNT(step_kinds); i++)
        total += step_kinds[i].weight;
    const step_kind *kind = step_kinds;
    for (uint32_t left = roll(total); left >= kind->weight; kind++)
        left -= kind->weight;
    return kind;
}

static void run_step(void *kind)
{
    ((const step_kind *)kind)->run(&the_driver);
}

void driver_allow_making_room(driver *d, model *next)
{
    if (d->quota || rig.room || d->raw_device)
        model_allow_making_room(driver_model(d), next, rig.now);
}

static void learn_room_made(driver *d)
{
    model found = *driver_model(d);
    rig.calm = true;
    REQUIRE_NO(compare_store(d->db, &found, DEPTH_HISTORY));
    rig.calm = false;
    driver_record(d, &found);
    d->visible = d->length - 1;
}

void driver_step(driver *d)
{
    step_kind kind = d->db ? *choose_step(d) : step_kinds[0];
    rig.now += roll(3) * INT64_C(1000000);
    d->failures_at_step = rig.failures;
    d->step++;
    trace("step %u: %s (states %zu, %zu)", d->step, kind.name, d->durable, d->visible);
    uint64_t times_full = reached.times_full;
    driver_allow_making_room(d, NULL);
    int code = attempt(run_step, &kind);
    d->active = NULL;
    bough_txn_abort(d->writer.txn);
    d->writer.txn = NULL;
    if (code == BOUGH_IO && rig.fault.kind != CALL_READ)
        d->in_doubt = true;
    if (d->in_doubt)
        driver_close(d);
    if (d->db && reached.times_full > times_full)
        learn_room_made(d);
}

void driver_fill_log(driver *d)
{
    driver_close(d);
    open_with(d, rig_options());
    for (int i = 0; i < 6; i++)
        step_put(d, 100);
}

void driver_finish(driver *d)
{
    trace("finishing");
    d->failures_at_step = rig.failures;
    if (rig.failures > d->failures_at_open && excused() >> BOUGH_IO & 1)
        driver_close(d);
    if (!d->db)
        step_open(d);
    sessions_abort(d, NULL);
    REQUIRE_NO(compare_store(d->db, driver_model(d), DEPTH_COMMITS));
    driver_check(d);
    MUST(close_handle(d, &d->second));
    formats_finish(d);
    step_empty(d);
    MUST(close_handle(d, &d->db));
    bough_options options = rig_options();
    REQUIRE_NO(compare_sound(rig.path, &options, false, NULL, NULL));
    REQUIRE_EQUAL(rig.allocations, 0);
}
