/* Bough, with its defaults but for the cache. */
#include "engine.h"

#include "failure.h"

#include <limits.h>
#include <stdlib.h>

struct store {
    bough_db *db;
    bough_txn *txn;
    bough_bucket *bucket;
    bough_cursor *cursor;
};

static bool found(int code)
{
    if (code != BOUGH_OK && code != BOUGH_NOT_FOUND)
        must(code);
    return code == BOUGH_OK;
}

static store *open_store(const char *directory, store_settings settings)
{
    char path[PATH_MAX];
    must_format(path, sizeof path, "%s/" STORE_FILE, directory);
    bough_options options = BOUGH_OPTIONS_INIT;
    options.cache_bytes = settings.cache_bytes;
    options.durability = settings.unsynced ? BOUGH_EVENTUAL : BOUGH_BALANCED;
    store *self = must_allocate(1, sizeof *self);
    must(bough_open(path, &options, &self->db));
    return self;
}

static void close_store(store *self)
{
    must(bough_close(self->db));
    free(self);
}

static void checkpoint(store *self)
{
    must(bough_checkpoint(self->db));
}

static void begin(store *self, txn_kind kind)
{
    bool writes = kind == TXN_WRITE || kind == TXN_WRITE_ONE;
    must(bough_txn_begin(self->db, NULL, writes ? BOUGH_WRITE : 0, &self->txn));
    must(bough_bucket_open(self->txn, STORE_BUCKET, writes ? BOUGH_CREATE : 0, &self->bucket));
    self->cursor = NULL;
}

static void end(store *self)
{
    must(bough_txn_commit(self->txn));
}

static void put(store *self, bough_slice key, bough_slice value)
{
    must(bough_put(self->bucket, key, value, 0));
}

static void remove_key(store *self, bough_slice key)
{
    must(bough_delete(self->bucket, key));
}

static bool get(store *self, bough_slice key, bough_slice *value)
{
    return found(bough_get(self->bucket, key, value));
}

static bool seek(store *self, bough_slice at_least, bough_slice *key, bough_slice *value)
{
    if (!self->cursor)
        must(bough_cursor_open(self->bucket, &self->cursor));
    return found(bough_cursor_seek(self->cursor, at_least, key, value));
}

static bool next(store *self, bough_slice *key, bough_slice *value)
{
    return found(bough_cursor_next(self->cursor, key, value));
}

bough_db *engine_bough_handle(const store *self)
{
    return self->db;
}

const engine engine_bough = {
    .name = "bough",
    .title = "Bough",
    .version = bough_version,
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
