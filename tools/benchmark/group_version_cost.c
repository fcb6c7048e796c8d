/* What keeping every change of a setting costs in space and in wear, beside SQLite with a trigger
 * and an indexed table of history. */
#include "groups.h"

#include "disk.h"
#include "failure.h"
#include "process.h"
#include "setting.h"

#include <limits.h>
#include <sqlite3.h>

enum { VERSIONS = 20000, MERGES = 300 };
enum { SMALL_ROWS = 0, LARGE_ROWS = 3, MERGE_ROW = 6 };
enum { KEPT, WRITTEN, WRITTEN_WITHOUT }; /* from the first row of a size */

static const row rows[] = {
    {"small", "2,000 keys, 1 MiB cache: bytes kept for a version", .unit = UNIT_BYTES},
    {"small", "bytes written for a version", .unit = UNIT_BYTES},
    {"small", "the same without history", .unit = UNIT_BYTES},
    {"large", "100,000 keys, 4 MiB cache: bytes kept for a version", .unit = UNIT_BYTES},
    {"large", "bytes written for a version", .unit = UNIT_BYTES},
    {"large", "the same without history", .unit = UNIT_BYTES},
    {"merges", "branch, change a key, merge, delete the branch: bytes kept for a commit",
     .unit = UNIT_BYTES},
};

typedef struct {
    char path[PATH_MAX];
    uint32_t keys;
    uint32_t cache_mib;
    uint32_t versions;
    bool history;
} series;

static void change_bough(const series *work)
{
    bough_options options = BOUGH_OPTIONS_INIT;
    bough_db *db = NULL;
    options.cache_bytes = (uint64_t)work->cache_mib << 20;
    must(bough_open(work->path, &options, &db));
    for (uint32_t change = 1; change <= work->versions; change++)
        settings_change(db, NULL, change, work->keys);
    bough_txn *txn = NULL;
    uint64_t head = 0;
    must(bough_txn_begin(db, NULL, 0, &txn));
    must(bough_resolve(txn, NULL, &head));
    bough_txn_abort(txn);
    must(bough_close(db));
    if (head != (work->history ? work->versions + 1 : 0))
        fail("not every change became a version");
}

static void sqlite_must(sqlite3 *db, bool succeeded)
{
    if (!succeeded)
        fail("SQLite: %s", sqlite3_errmsg(db));
}

static void sqlite_run(sqlite3 *db, const char *text)
{
    sqlite_must(db, sqlite3_exec(db, text, NULL, NULL, NULL) == SQLITE_OK);
}

static void sqlite_put(sqlite3 *db, sqlite3_stmt *put, uint32_t index, uint32_t change)
{
    setting storage;
    bough_slice key = setting_key(&storage, index);
    bough_slice value = setting_value(&storage, index, change);
    sqlite_must(db, sqlite3_bind_blob(put, 1, key.data, (int)key.size, NULL) == SQLITE_OK &&
                        sqlite3_bind_blob(put, 2, value.data, (int)value.size, NULL) == SQLITE_OK &&
                        sqlite3_step(put) == SQLITE_DONE && sqlite3_reset(put) == SQLITE_OK);
}

/* It loads the entries if `load`, and else makes the changes. */
static void write_sqlite(const series *work, bool load)
{
    sqlite3 *db = NULL;
    sqlite3_stmt *put = NULL;
    char setup[256];
    must_format(setup, sizeof setup,
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
                "PRAGMA cache_size = -%u",
                work->cache_mib * 1024);
    int code = sqlite3_open(work->path, &db);
    sqlite_must(db, code == SQLITE_OK);
    sqlite_run(db, setup);
    if (load)
        sqlite_run(db, "BEGIN; CREATE TABLE data (key BLOB PRIMARY KEY, value BLOB) WITHOUT ROWID");
    if (load && work->history)
        sqlite_run(db, "CREATE TABLE history (version INTEGER PRIMARY KEY, time, key, value);"
                       "CREATE INDEX by_key ON history (key);"
                       "CREATE TRIGGER keep AFTER UPDATE ON data BEGIN INSERT INTO history"
                       " VALUES (NULL, unixepoch(), old.key, old.value); END");
    code = sqlite3_prepare_v2(
        db, "INSERT INTO data VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2", -1, &put,
        NULL);
    sqlite_must(db, code == SQLITE_OK);
    for (uint32_t index = 0; load && index < work->keys; index++)
        sqlite_put(db, put, index, 0);
    for (uint32_t change = 1; !load && change <= work->versions; change++)
        sqlite_put(db, put, setting_changed_by(change, work->keys), change);
    if (load)
        sqlite_run(db, "COMMIT");
    sqlite_must(db, sqlite3_finalize(put) == SQLITE_OK && sqlite3_close(db) == SQLITE_OK);
}

static void measure_series(const trial *run, size_t first_row, uint32_t keys, uint32_t cache_mib,
                           bool history)
{
    const char *directory = run->plan->directory;
    series work = {"", keys, cache_mib, trial_work(run, VERSIONS), history};
    must_format(work.path, sizeof work.path, "%s/store", directory);
    if (run->engine == ENGINE_BOUGH)
        settings_create(work.path, keys, history);
    else
        write_sqlite(&work, true);
    double size = (double)disk_file_bytes(directory);
    double written = disk_device_bytes(directory);
    if (run->engine == ENGINE_BOUGH)
        change_bough(&work);
    else
        write_sqlite(&work, false);
    written = disk_device_bytes(directory) - written;
    trial_record(run, first_row + (history ? WRITTEN : WRITTEN_WITHOUT), written / work.versions);
    if (history)
        trial_record(run, first_row + KEPT,
                     ((double)disk_file_bytes(directory) - size) / work.versions);
    disk_empty(directory);
}

typedef enum { STEP_BRANCH, STEP_CHANGE, STEP_MERGE, STEP_DELETE, STEP_COMPACT } merge_step;

static void take_step(bough_db *db, merge_step step, uint32_t change, uint32_t keys)
{
    bough_txn *txn = NULL;
    if (step == STEP_COMPACT) {
        must(bough_compact(db, 0, NULL, NULL, NULL));
        return;
    }
    if (step == STEP_CHANGE)
        settings_change(db, "work", change, keys);
    must(bough_txn_begin(db, step == STEP_CHANGE ? "work" : NULL, BOUGH_WRITE, &txn));
    if (step == STEP_BRANCH)
        must(bough_branch_create(txn, "work", NULL));
    else if (step == STEP_CHANGE)
        must(bough_commit_create(txn, "Change a setting", 0, NULL));
    else
        must(step == STEP_MERGE ? bough_merge(txn, "work", NULL, NULL)
                                : bough_branch_delete(txn, "work"));
    must(bough_txn_commit(txn));
}

static void take_step_apart(const char *path, merge_step step, uint32_t change, uint32_t keys)
{
    pid_t child = process_fork();
    if (child == 0) {
        bough_db *db = NULL;
        must(bough_open(path, NULL, &db));
        take_step(db, step, change, keys);
        must(bough_close(db));
        process_exit();
    }
    if (process_wait(child) != PROCESS_SUCCEEDED)
        fail("a step of a merge failed");
}

static void measure_merges(const trial *run, uint32_t keys)
{
    char path[PATH_MAX];
    uint32_t merges = trial_work(run, MERGES);
    must_format(path, sizeof path, "%s/store", run->plan->directory);
    settings_create(path, keys, true);
    take_step_apart(path, STEP_COMPACT, 0, keys);
    double size = (double)disk_file_bytes(run->plan->directory);
    for (uint32_t change = 1; change <= merges; change++)
        for (merge_step step = STEP_BRANCH; step <= STEP_DELETE; step++)
            take_step_apart(path, step, change, keys);
    take_step_apart(path, STEP_COMPACT, 0, keys);
    trial_record(run, MERGE_ROW,
                 ((double)disk_file_bytes(run->plan->directory) - size) / (2 * merges));
}

static void run_version_cost(const trial *run)
{
    enum { FEW_KEYS = 2000, MANY_KEYS = 100000 };
    for (unsigned history = 0; history < 2; history++) {
        if (trial_wants(run, SMALL_ROWS))
            measure_series(run, SMALL_ROWS, FEW_KEYS, 1, history);
        if (trial_wants(run, LARGE_ROWS))
            measure_series(run, LARGE_ROWS, MANY_KEYS, 4, history);
    }
    if (trial_wants(run, MERGE_ROW) && run->engine == ENGINE_BOUGH)
        measure_merges(run, FEW_KEYS);
}

const group group_version_cost = {
    .name = "version-cost",
    .title = "What a version costs",
    GROUP_ROWS(rows),
    .run = run_version_cost,
    .layout = LAYOUT_PEERS,
    .engines = WITH_BOUGH | WITH_SQLITE,
    .baseline = ENGINE_SQLITE,
    .rounds = 1,
    .sizes = {1},
};
