#include "engine.h"

static const engine bare = {.name = "bare", .title = "bare write and sync"};

const engine *const engines[ENGINE_COUNT] = {
    [ENGINE_BOUGH] = &engine_bough,
    [ENGINE_LMDB] = &engine_lmdb,
    [ENGINE_SQLITE] = &engine_sqlite,
    [ENGINE_ROCKSDB] = &engine_rocksdb,
    [ENGINE_BARE] = &bare,
};
