/* LMDB, in its unnamed database. One read transaction is reset and renewed, as its manual advises.
 * It has no cache to size: it maps the file. */
#include "engine.h"

#include "failure.h"

#include <lmdb.h>
#include <stdlib.h>

#define MAP_BYTES (SIZE_MAX > UINT32_MAX ? 256 * GIB : GIB)

struct store {
    MDB_env *env;
    MDB_dbi table;
    MDB_txn *reader;
    MDB_txn *txn; /* the reader or a writer */
    MDB_cursor *cursor;
};

static void check(int code)
{
    if (code != MDB_SUCCESS)
        fail("LMDB: %s", mdb_strerror(code));
}

static bool found(int code)
{
    if (code != MDB_NOTFOUND)
        check(code);
    return code == MDB_SUCCESS;
}

/* LMDB only reads its arguments, but its type has no const. */
static MDB_val to_val(bough_slice slice)
{
    union {
        const void *constant;
        void *variable;
    } data = {slice.data};
    return (MDB_val){slice.size, data.variable};
}

static bough_slice to_slice(MDB_val val)
{
    return (bough_slice){val.mv_data, val.mv_size};
}

static const char *version(void)
{
    static char text[32];
    int major = 0;
    int minor = 0;
    int patch = 0;
    mdb_version(&major, &minor, &patch);
    must_format(text, sizeof text, "%d.%d.%d", major, minor, patch);
    return text;
}

static store *open_store(const char *directory, store_settings settings)
{
    store *self = must_allocate(1, sizeof *self);
    check(mdb_env_create(&self->env));
    check(mdb_env_set_mapsize(self->env, (size_t)MAP_BYTES));
    check(mdb_env_open(self->env, directory, settings.unsynced ? MDB_NOSYNC : 0, 0644));
    check(mdb_txn_begin(self->env, NULL, MDB_RDONLY, &self->reader));
    check(mdb_dbi_open(self->reader, NULL, 0, &self->table));
    mdb_txn_reset(self->reader);
    return self;
}

static void close_store(store *self)
{
    mdb_txn_abort(self->reader);
    mdb_env_close(self->env);
    free(self);
}

static void checkpoint(store *self)
{
    check(mdb_env_sync(self->env, 1));
}

static void begin(store *self, txn_kind kind)
{
    if (kind == TXN_WRITE || kind == TXN_WRITE_ONE) {
        check(mdb_txn_begin(self->env, NULL, 0, &self->txn));
    } else {
        check(mdb_txn_renew(self->reader));
        self->txn = self->reader;
    }
}

static void end(store *self)
{
    if (self->cursor)
        mdb_cursor_close(self->cursor);
    self->cursor = NULL;
    if (self->txn == self->reader)
        mdb_txn_reset(self->reader);
    else
        check(mdb_txn_commit(self->txn));
}

static MDB_cursor *cursor_of(store *self)
{
    if (!self->cursor)
        check(mdb_cursor_open(self->txn, self->table, &self->cursor));
    return self->cursor;
}

static void put(store *self, bough_slice key, bough_slice value)
{
    MDB_val key_val = to_val(key);
    MDB_val value_val = to_val(value);
    check(mdb_put(self->txn, self->table, &key_val, &value_val, 0));
}

static void append(store *self, bough_slice key, bough_slice value)
{
    MDB_val key_val = to_val(key);
    MDB_val value_val = to_val(value);
    check(mdb_cursor_put(cursor_of(self), &key_val, &value_val, MDB_APPEND));
}

static void remove_key(store *self, bough_slice key)
{
    MDB_val key_val = to_val(key);
    check(mdb_del(self->txn, self->table, &key_val, NULL));
}

static bool get(store *self, bough_slice key, bough_slice *value)
{
    MDB_val key_val = to_val(key);
    MDB_val value_val = {0, NULL};
    int code = mdb_get(self->txn, self->table, &key_val, &value_val);
    *value = to_slice(value_val);
    return found(code);
}

static bool move(store *self, MDB_cursor_op how, MDB_val key_val, bough_slice *key,
                 bough_slice *value)
{
    MDB_val value_val = {0, NULL};
    int code = mdb_cursor_get(cursor_of(self), &key_val, &value_val, how);
    *key = to_slice(key_val);
    *value = to_slice(value_val);
    return found(code);
}

static bool seek(store *self, bough_slice at_least, bough_slice *key, bough_slice *value)
{
    return move(self, at_least.size > 0 ? MDB_SET_RANGE : MDB_FIRST, to_val(at_least), key, value);
}

static bool next(store *self, bough_slice *key, bough_slice *value)
{
    return move(self, MDB_NEXT, (MDB_val){0, NULL}, key, value);
}

const engine engine_lmdb = {
    .name = "lmdb",
    .title = "LMDB",
    .version = version,
    .open = open_store,
    .close = close_store,
    .checkpoint = checkpoint,
    .begin = begin,
    .end = end,
    .put = put,
    .append = append,
    .remove = remove_key,
    .get = get,
    .seek = seek,
    .next = next,
};
