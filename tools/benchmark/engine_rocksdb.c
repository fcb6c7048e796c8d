/* RocksDB with a block cache and no compression. A write transaction is a write batch, a read
 * transaction is a snapshot, and values are read pinned, without a copy. */
#include "engine.h"

#include "failure.h"

#include <rocksdb/c.h>
#include <stdlib.h>

struct store {
    rocksdb_t *db;
    rocksdb_readoptions_t *reading;
    rocksdb_writeoptions_t *writing;
    rocksdb_writebatch_t *batch;
    txn_kind kind;
    const rocksdb_snapshot_t *snapshot;
    rocksdb_iterator_t *iterator;
    rocksdb_pinnableslice_t *pinned;
    char *error;
};

static void check(const store *self)
{
    if (self->error)
        fail("RocksDB: %s", self->error);
}

/* The C interface has no call for this; the build takes it from the package. */
static const char *version(void)
{
    return ROCKSDB_VERSION;
}

static store *open_store(const char *directory, store_settings settings)
{
    rocksdb_cache_t *cache = rocksdb_cache_create_lru((size_t)settings.cache_bytes);
    rocksdb_block_based_table_options_t *tables = rocksdb_block_based_options_create();
    rocksdb_block_based_options_set_block_cache(tables, cache);
    rocksdb_options_t *options = rocksdb_options_create();
    rocksdb_options_set_block_based_table_factory(options, tables);
    rocksdb_options_set_create_if_missing(options, 1);
    rocksdb_options_set_compression(options, rocksdb_no_compression);

    store *self = must_allocate(1, sizeof *self);
    self->db = rocksdb_open(options, directory, &self->error);
    check(self);
    rocksdb_options_destroy(options);
    rocksdb_block_based_options_destroy(tables);
    rocksdb_cache_destroy(cache);

    self->reading = rocksdb_readoptions_create();
    self->writing = rocksdb_writeoptions_create();
    rocksdb_writeoptions_set_sync(self->writing, !settings.unsynced);
    self->batch = rocksdb_writebatch_create();
    return self;
}

static void close_store(store *self)
{
    rocksdb_writebatch_destroy(self->batch);
    rocksdb_writeoptions_destroy(self->writing);
    rocksdb_readoptions_destroy(self->reading);
    rocksdb_close(self->db);
    free(self);
}

static void checkpoint(store *self)
{
    rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
    rocksdb_flushoptions_set_wait(options, 1);
    rocksdb_flush(self->db, options, &self->error);
    check(self);
    rocksdb_flushoptions_destroy(options);
}

static void begin(store *self, txn_kind kind)
{
    self->kind = kind;
    if (kind == TXN_READ) {
        self->snapshot = rocksdb_create_snapshot(self->db);
        rocksdb_readoptions_set_snapshot(self->reading, self->snapshot);
    }
}

static void unpin(store *self)
{
    if (self->pinned)
        rocksdb_pinnableslice_destroy(self->pinned);
    self->pinned = NULL;
}

static void end(store *self)
{
    unpin(self);
    if (self->iterator)
        rocksdb_iter_destroy(self->iterator);
    self->iterator = NULL;
    if (self->kind == TXN_READ) {
        rocksdb_readoptions_set_snapshot(self->reading, NULL);
        rocksdb_release_snapshot(self->db, self->snapshot);
    } else if (self->kind != TXN_READ_ONE) {
        rocksdb_write(self->db, self->writing, self->batch, &self->error);
        check(self);
        rocksdb_writebatch_clear(self->batch);
    }
}

static void put(store *self, bough_slice key, bough_slice value)
{
    rocksdb_writebatch_put(self->batch, key.data, key.size, value.data, value.size);
}

static void remove_key(store *self, bough_slice key)
{
    rocksdb_writebatch_delete(self->batch, key.data, key.size);
}

static bool get(store *self, bough_slice key, bough_slice *value)
{
    unpin(self);
    self->pinned = rocksdb_get_pinned(self->db, self->reading, key.data, key.size, &self->error);
    check(self);
    if (!self->pinned)
        return false;
    value->data = rocksdb_pinnableslice_value(self->pinned, &value->size);
    return true;
}

static bool current(store *self, bough_slice *key, bough_slice *value)
{
    if (!rocksdb_iter_valid(self->iterator)) {
        rocksdb_iter_get_error(self->iterator, &self->error);
        check(self);
        return false;
    }
    key->data = rocksdb_iter_key(self->iterator, &key->size);
    value->data = rocksdb_iter_value(self->iterator, &value->size);
    return true;
}

static bool seek(store *self, bough_slice at_least, bough_slice *key, bough_slice *value)
{
    if (!self->iterator)
        self->iterator = rocksdb_create_iterator(self->db, self->reading);
    rocksdb_iter_seek(self->iterator, at_least.data, at_least.size);
    return current(self, key, value);
}

static bool next(store *self, bough_slice *key, bough_slice *value)
{
    rocksdb_iter_next(self->iterator);
    return current(self, key, value);
}

const engine engine_rocksdb = {
    .name = "rocksdb",
    .title = "RocksDB",
    .version = version,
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
