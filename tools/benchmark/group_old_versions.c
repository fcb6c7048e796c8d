/* The time to make one more version of a small store, and to read any of its many old ones. */
#include "groups.h"

#include "failure.h"
#include "setting.h"
#include "timing.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { KEYS = 2000, READS = 5000, HISTORIES = 20, SCANS = 21, NAME_CAPACITY = 24 };
enum { COMMIT_ROW, GET_ROW, QUIET_GET_ROW, DIFF_ROW, HISTORY_ROW, QUIET_HISTORY_ROW, SCAN_ROWS };

static const row rows[] = {
    {"commit", "change one key, as a version", .unit = UNIT_TIME},
    {"get", "begin at a random version and get a key", .unit = UNIT_TIME},
    {"get", "the same for a key that never changed", .unit = UNIT_TIME},
    {"diff", "diff of two neighbours", .unit = UNIT_TIME},
    {"history", "a key's history, for each version", .unit = UNIT_TIME},
    {"history", "the same for a key that never changed", .unit = UNIT_TIME},
    {"scan", "scan of the head", .unit = UNIT_TIME},
    {"scan", "of the version 10 changes back", .unit = UNIT_TIME},
    {"scan", "1,000 back", .unit = UNIT_TIME},
    {"scan", "half of all back", .unit = UNIT_TIME},
};

/* Change N is commit N + 1. The last key is never changed. */
typedef struct {
    bough_db *db;
    uint32_t changes;
    uint32_t *earlier;     /* by change: the one before it to the same key, or 0 */
    uint32_t latest[KEYS]; /* by key */
} versions;

static uint32_t changed_by(uint32_t change)
{
    return setting_changed_by(change, KEYS - 1);
}

/* The change whose value a key has, just after another change. */
static uint32_t change_as_of(const versions *made, uint32_t index, uint32_t change)
{
    uint32_t found = made->latest[index];
    while (found > change)
        found = made->earlier[found];
    return found;
}

static void check_value(uint32_t index, uint32_t change, bough_slice value)
{
    setting storage;
    bough_slice wanted = setting_value(&storage, index, change);
    if (value.size != wanted.size || memcmp(value.data, wanted.data, wanted.size) != 0)
        fail("an old version has the wrong value");
}

static bough_txn *begin_after(const versions *made, uint32_t change, bough_bucket **bucket)
{
    char rev[NAME_CAPACITY];
    bough_txn *txn = NULL;
    must_format(rev, sizeof rev, "%u", change + 1);
    must(bough_txn_begin(made->db, rev, 0, &txn));
    must(bough_bucket_open(txn, SETTINGS_BUCKET, 0, bucket));
    return txn;
}

static double time_gets(const versions *made, bool quiet)
{
    double total = 0;
    for (uint32_t done = 0; done < READS; done++) {
        uint32_t change = setting_changed_by(~done, made->changes);
        uint32_t index = quiet ? KEYS - 1 : done % (KEYS - 1);
        uint32_t wanted = change_as_of(made, index, change);
        bough_bucket *bucket = NULL;
        bough_slice value;
        setting storage;
        double start = timing_now();
        bough_txn *txn = begin_after(made, change, &bucket);
        must(bough_get(bucket, setting_key(&storage, index), &value));
        check_value(index, wanted, value);
        bough_txn_abort(txn);
        total += timing_now() - start;
    }
    return total / READS;
}

static double time_diffs(const versions *made)
{
    double start = timing_now();
    for (uint32_t done = 0; done < READS; done++) {
        uint32_t change = 1 + setting_changed_by(~(READS + done), made->changes);
        char revs[2][NAME_CAPACITY];
        bough_txn *txn = NULL;
        bough_diff *diff = NULL;
        const bough_change *found = NULL;
        must_format(revs[0], NAME_CAPACITY, "%u", change);
        must_format(revs[1], NAME_CAPACITY, "%u", change + 1);
        must(bough_txn_begin(made->db, NULL, 0, &txn));
        must(bough_diff_open(txn, revs[0], revs[1], NULL, &diff));
        must(bough_diff_next(diff, &found));
        check_value(changed_by(change), made->earlier[change], found->old_value);
        check_value(changed_by(change), change, found->new_value);
        if (bough_diff_next(diff, &found) != BOUGH_NOT_FOUND)
            fail("a diff went on past its last change");
        bough_txn_abort(txn);
    }
    return (timing_now() - start) / READS;
}

typedef struct {
    const versions *made;
    uint32_t index;
    uint32_t next; /* the change that is due */
    uint32_t seen;
} history_walk;

static int check_version(void *context, const bough_commit *commit, const bough_slice *value)
{
    history_walk *walk = context;
    if (!value || commit->id != walk->next + 1)
        fail("a key's history has a version that it never had");
    check_value(walk->index, walk->next, *value);
    walk->next = walk->made->earlier[walk->next];
    walk->seen++;
    return BOUGH_OK;
}

static double time_histories(const versions *made, bool quiet)
{
    history_walk walk = {.made = made};
    double start = timing_now();
    for (uint32_t done = 0; done < HISTORIES; done++) {
        bough_txn *txn = NULL;
        setting storage;
        walk.index = quiet ? KEYS - 1 : done;
        walk.next = made->latest[walk.index];
        must(bough_txn_begin(made->db, NULL, 0, &txn));
        must(bough_history(txn, SETTINGS_BUCKET, setting_key(&storage, walk.index), 0, 0,
                           check_version, &walk));
        bough_txn_abort(txn);
        if (walk.next != 0 || walk.seen <= done)
            fail("a key's history lacks a version");
    }
    return (timing_now() - start) / walk.seen;
}

static double time_scan(const versions *made, uint32_t change)
{
    double times[SCANS];
    for (size_t done = 0; done < SCANS; done++) {
        bough_bucket *bucket = NULL;
        bough_cursor *cursor = NULL;
        bough_slice key;
        bough_slice value;
        uint32_t count = 0;
        double start = timing_now();
        bough_txn *txn = begin_after(made, change, &bucket);
        must(bough_cursor_open(bucket, &cursor));
        while (bough_cursor_next(cursor, &key, &value) == BOUGH_OK)
            count++;
        bough_txn_abort(txn);
        times[done] = timing_now() - start;
        if (count != KEYS)
            fail("a scan of an old version gave %u keys", count);
    }
    return timing_median(times, SCANS);
}

static double make_versions(versions *made)
{
    double start = timing_now();
    for (uint32_t change = 1; change <= made->changes; change++) {
        settings_change(made->db, NULL, change, KEYS - 1);
        made->earlier[change] = made->latest[changed_by(change)];
        made->latest[changed_by(change)] = change;
    }
    return (timing_now() - start) / made->changes;
}

static void run_old_versions(const trial *run)
{
    versions made = {.changes = run->keys,
                     .earlier = must_allocate(run->keys + 1, sizeof(uint32_t))};
    bough_options options = BOUGH_OPTIONS_INIT;
    char path[PATH_MAX];
    must_format(path, sizeof path, "%s/store", run->plan->directory);
    settings_create(path, KEYS, true);
    options.durability = BOUGH_EVENTUAL;
    must(bough_open(path, &options, &made.db));
    trial_record(run, COMMIT_ROW, make_versions(&made));
    must(bough_close(made.db));
    must(bough_open(path, &options, &made.db));
    trial_record(run, GET_ROW, time_gets(&made, false));
    trial_record(run, QUIET_GET_ROW, time_gets(&made, true));
    trial_record(run, DIFF_ROW, time_diffs(&made));
    trial_record(run, HISTORY_ROW, time_histories(&made, false));
    trial_record(run, QUIET_HISTORY_ROW, time_histories(&made, true));
    const uint32_t distances[] = {0, 10, 1000, made.changes / 2};
    for (size_t at = 0; at < sizeof distances / sizeof *distances; at++)
        trial_record(run, SCAN_ROWS + at,
                     time_scan(&made, made.changes - (uint32_t)fmin(distances[at], made.changes)));
    must(bough_close(made.db));
    free(made.earlier);
}

const group group_old_versions = {
    .name = "old-versions",
    .title = "Reading old versions",
    GROUP_ROWS(rows),
    .run = run_old_versions,
    .layout = LAYOUT_SIZES,
    .engines = WITH_BOUGH,
    .rounds = 1,
    .sizes = {0.1, 1},
    .counted = "versions",
};
