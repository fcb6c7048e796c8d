/* The one interface through which every engine does the same work. A store has one table and at
 * most one transaction at a time. Any error is fatal. */
#ifndef BENCHMARK_ENGINE_H
#define BENCHMARK_ENGINE_H

#include <bough.h>

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)

/* Each engine has its own definition. */
typedef struct store store;

typedef struct {
    uint64_t cache_bytes; /* 0 is Bough's default, and for Bough alone */
    bool unsynced;        /* a commit need only survive the process, not a power cut */
} store_settings;

/* The _ONE kinds hold a single get or put, for which some engines have a cheaper way. */
typedef enum { TXN_READ, TXN_READ_ONE, TXN_WRITE, TXN_WRITE_ONE } txn_kind;

typedef struct {
    const char *name; /* on the command line */
    const char *title;
    const char *(*version)(void);

    store *(*open)(const char *directory, store_settings settings);
    void (*close)(store *self);
    /* Does the writing that commits have put off, and syncs it. */
    void (*checkpoint)(store *self);

    void (*begin)(store *self, txn_kind kind);
    void (*end)(store *self); /* commits a writer */

    void (*put)(store *self, bough_slice key, bough_slice value);
    /* A put with the promise that the key is the greatest; NULL if the engine takes no such hint.
     */
    void (*append)(store *self, bough_slice key, bough_slice value);
    void (*remove)(store *self, bough_slice key);

    /* False if there is no such entry. Slices are valid until the next call. */
    bool (*get)(store *self, bough_slice key, bough_slice *value);
    bool (*seek)(store *self, bough_slice at_least, bough_slice *key, bough_slice *value);
    bool (*next)(store *self, bough_slice *key, bough_slice *value);
} engine;

/* ENGINE_BARE has a name and no functions: it stands for a write and a sync with no engine. */
typedef enum {
    ENGINE_BOUGH,
    ENGINE_LMDB,
    ENGINE_SQLITE,
    ENGINE_ROCKSDB,
    ENGINE_BARE,
    ENGINE_COUNT
} engine_id;

typedef enum {
    WITH_BOUGH = 1 << ENGINE_BOUGH,
    WITH_LMDB = 1 << ENGINE_LMDB,
    WITH_SQLITE = 1 << ENGINE_SQLITE,
    WITH_ROCKSDB = 1 << ENGINE_ROCKSDB,
    WITH_BARE = 1 << ENGINE_BARE,
    WITH_ALL_FOUR = WITH_BOUGH | WITH_LMDB | WITH_SQLITE | WITH_ROCKSDB
} engine_set;

extern const engine engine_bough, engine_lmdb, engine_sqlite, engine_rocksdb;
extern const engine *const engines[ENGINE_COUNT];

static inline bool engine_in(engine_set set, engine_id id)
{
    return (set & (1U << id)) != 0;
}

/* For work that only Bough can do: its file within the directory, its bucket and its handle. */
#define STORE_FILE "store.bough"
#define STORE_BUCKET "data"
bough_db *engine_bough_handle(const store *self);

#endif
