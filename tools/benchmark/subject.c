#include "subject.h"

#include "disk.h"
#include "failure.h"

#include <inttypes.h>

enum { KEYS_PER_GIB = 1000000 };

void subject_create_for(subject *test, const trial *run, dataset data, uint64_t cache_bytes)
{
    *test = (subject){
        .run = run,
        .engine = engines[run->engine],
        .directory = run->plan->directory,
        .settings = {.cache_bytes = cache_bytes},
        .data = data,
    };
    generator_init(&test->source, &test->data, run->round);
    subject_open(test);
}

static dataset ordinary_entries(const trial *run)
{
    return (dataset){.shape = KEYS_DECIMAL, .value_size = SMALL_VALUE_SIZE, .count = run->keys};
}

void subject_create(subject *test, const trial *run)
{
    subject_create_for(test, run, ordinary_entries(run), GIB);
}

void subject_create_roomy(subject *test, const trial *run)
{
    uint64_t cache_bytes = (run->keys + KEYS_PER_GIB - 1) / KEYS_PER_GIB * GIB;
    subject_create_for(test, run, ordinary_entries(run), cache_bytes);
}

void subject_open(subject *test)
{
    test->store = test->engine->open(test->directory, test->settings);
}

void subject_close(subject *test)
{
    if (!test->store)
        return;
    test->engine->checkpoint(test->store);
    test->engine->close(test->store);
    test->store = NULL;
}

void subject_reopen(subject *test)
{
    subject_close(test);
    subject_open(test);
    subject_verify(test);
}

void subject_destroy(subject *test)
{
    subject_reopen(test);
    subject_close(test);
    disk_empty(test->directory);
    generator_free(&test->source);
    dataset_free(&test->data);
}

void subject_verify(subject *test)
{
    bough_slice key;
    bough_slice value;
    test->engine->begin(test->store, TXN_READ);
    bool found = test->engine->seek(test->store, (bough_slice){"", 0}, &key, &value);
    for (uint32_t index = 0; index < test->data.count; index++) {
        uint8_t version = dataset_version(&test->data, index);
        if (version == VERSION_DELETED)
            continue;
        if (!found)
            fail("the scan ended before entry %" PRIu32, index);
        generator_check_key(&test->source, index, key);
        dataset_check_value(&test->data, index, version, value);
        found = test->engine->next(test->store, &key, &value);
    }
    if (found)
        fail("the scan went on past the last entry");
    test->engine->end(test->store);
}

double subject_bytes_per_entry(subject *test)
{
    subject_close(test);
    return (double)disk_file_bytes(test->directory) / test->data.count;
}

session session_begin(bough_db *db, const char *rev, unsigned flags)
{
    session open = {NULL, NULL};
    must(bough_txn_begin(db, rev, flags, &open.txn));
    must(bough_bucket_open(open.txn, STORE_BUCKET, 0, &open.bucket));
    return open;
}

void session_update(session open, generator *source, uint32_t index)
{
    bough_slice value = generator_value(source, index, dataset_update(source->data, index));
    must(bough_put(open.bucket, generator_key(source, index), value, 0));
}

void session_check(session open, generator *source, uint32_t index, uint8_t version)
{
    bough_slice value;
    must(bough_get(open.bucket, generator_key(source, index), &value));
    dataset_check_value(source->data, index, version, value);
}

uint64_t session_commit(session open)
{
    uint64_t id = 0;
    must(bough_commit_create(open.txn, NULL, 0, &id));
    must(bough_txn_commit(open.txn));
    return id;
}

bough_db *subject_db(const subject *test)
{
    return engine_bough_handle(test->store);
}

bough_stats subject_stats(const subject *test)
{
    bough_stats stats = BOUGH_STATS_INIT;
    must(bough_stat(subject_db(test), &stats));
    return stats;
}

void subject_path(const subject *test, char path[PATH_MAX])
{
    must_format(path, PATH_MAX, "%s/" STORE_FILE, test->directory);
}

uint64_t subject_commit_one(subject *test)
{
    session open = session_begin(subject_db(test), NULL, BOUGH_WRITE);
    session_update(open, &test->source, generator_below(&test->source, test->data.count));
    return session_commit(open);
}
