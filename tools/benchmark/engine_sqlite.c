/* SQLite in WAL mode, with a WITHOUT ROWID table and every statement prepared once. */
#include "engine.h"

#include "failure.h"

#include <inttypes.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdlib.h>

typedef enum { BEGIN, COMMIT, PUT, REMOVE, GET, SCAN, STATEMENT_COUNT } statement;

static const char *const statement_text[STATEMENT_COUNT] = {
    [BEGIN] = "BEGIN",
    [COMMIT] = "COMMIT",
    [PUT] = "INSERT INTO data VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2",
    [REMOVE] = "DELETE FROM data WHERE key = ?1",
    [GET] = "SELECT value FROM data WHERE key = ?1",
    [SCAN] = "SELECT key, value FROM data WHERE key >= ?1 ORDER BY key",
};

struct store {
    sqlite3 *db;
    sqlite3_stmt *statements[STATEMENT_COUNT];
    sqlite3_stmt *running; /* its row is still in use */
    bool autocommit;
};

static void check(const store *self, int code)
{
    if (code != SQLITE_OK)
        fail("SQLite: %s", sqlite3_errmsg(self->db));
}

static void finish(store *self)
{
    if (self->running)
        check(self, sqlite3_reset(self->running));
    self->running = NULL;
}

static void start(store *self, statement which)
{
    finish(self);
    self->running = self->statements[which];
}

static void bind(store *self, int parameter, bough_slice bytes, sqlite3_destructor_type keeping)
{
    check(self, sqlite3_bind_blob(self->running, parameter, bytes.data, (int)bytes.size, keeping));
}

static bool step(store *self)
{
    int code = sqlite3_step(self->running);
    if (code != SQLITE_ROW && code != SQLITE_DONE)
        check(self, code);
    return code == SQLITE_ROW;
}

static bough_slice column(const store *self, int index)
{
    const void *data = sqlite3_column_blob(self->running, index);
    return (bough_slice){data, (size_t)sqlite3_column_bytes(self->running, index)};
}

static store *open_store(const char *directory, store_settings settings)
{
    char path[PATH_MAX];
    must_format(path, sizeof path, "%s/store.sqlite", directory);
    /* Debian's build overwrites deleted content by default, which no other engine here does. */
    char setup[512];
    must_format(setup, sizeof setup,
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = %s; PRAGMA secure_delete = OFF;"
                "PRAGMA cache_size = -%" PRIu64 "; PRAGMA mmap_size = 0;"
                "CREATE TABLE IF NOT EXISTS data (key BLOB PRIMARY KEY, value BLOB) WITHOUT ROWID",
                settings.unsynced ? "NORMAL" : "FULL", settings.cache_bytes / KIB);

    store *self = must_allocate(1, sizeof *self);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    check(self, sqlite3_open_v2(path, &self->db, flags, NULL));
    check(self, sqlite3_exec(self->db, setup, NULL, NULL, NULL));
    for (statement which = 0; which < STATEMENT_COUNT; which++)
        check(self, sqlite3_prepare_v3(self->db, statement_text[which], -1,
                                       SQLITE_PREPARE_PERSISTENT, &self->statements[which], NULL));
    return self;
}

static void close_store(store *self)
{
    for (statement which = 0; which < STATEMENT_COUNT; which++)
        check(self, sqlite3_finalize(self->statements[which]));
    check(self, sqlite3_close(self->db));
    free(self);
}

static void checkpoint(store *self)
{
    check(self, sqlite3_wal_checkpoint_v2(self->db, NULL, SQLITE_CHECKPOINT_RESTART, NULL, NULL));
}

static void run_unless_autocommit(store *self, statement which)
{
    if (!self->autocommit) {
        start(self, which);
        step(self);
    }
    finish(self);
}

static void begin(store *self, txn_kind kind)
{
    self->autocommit = kind == TXN_READ_ONE || kind == TXN_WRITE_ONE;
    run_unless_autocommit(self, BEGIN);
}

static void end(store *self)
{
    run_unless_autocommit(self, COMMIT);
}

static void put(store *self, bough_slice key, bough_slice value)
{
    start(self, PUT);
    bind(self, 1, key, SQLITE_STATIC);
    bind(self, 2, value, SQLITE_STATIC);
    step(self);
}

static void remove_key(store *self, bough_slice key)
{
    start(self, REMOVE);
    bind(self, 1, key, SQLITE_STATIC);
    step(self);
}

static bool get(store *self, bough_slice key, bough_slice *value)
{
    start(self, GET);
    bind(self, 1, key, SQLITE_STATIC);
    if (!step(self))
        return false;
    *value = column(self, 0);
    return true;
}

static bool next(store *self, bough_slice *key, bough_slice *value)
{
    if (!step(self))
        return false;
    *key = column(self, 0);
    *value = column(self, 1);
    return true;
}

static bool seek(store *self, bough_slice at_least, bough_slice *key, bough_slice *value)
{
    start(self, SCAN);
    /* The statement runs on after the caller has reused the key's buffer. */
    bind(self, 1, at_least, SQLITE_TRANSIENT);
    return next(self, key, value);
}

const engine engine_sqlite = {
    .name = "sqlite",
    .title = "SQLite",
    .version = sqlite3_libversion,
    .open = open_store,
    .close = close_store,
    .checkpoint = checkpoint,
    .begin = begin,
    .end = end,
    .put = put,
    .remove = remove_key,
    .get = get,
    .seek = seek,
    .next = next,
};
