#include "workload.h"

#include "failure.h"
#include "timing.h"

#include <inttypes.h>
#include <stdlib.h>

enum { ENTRIES_PER_SEEK = 10, PUTS_PER_BATCH = 1000, SCAN_PASSES = 3 };

static void put_entry(subject *test, uint32_t index, uint8_t version)
{
    test->engine->put(test->store, generator_key(&test->source, index),
                      generator_value(&test->source, index, version));
}

double workload_load(subject *test, load_order order)
{
    uint32_t *shuffled = order == LOAD_SHUFFLED ? generator_shuffle(&test->source) : NULL;
    double start = timing_now();
    test->engine->begin(test->store, TXN_WRITE);
    for (uint32_t index = 0; index < test->data.count; index++) {
        if (order == LOAD_APPENDED)
            test->engine->append(test->store, generator_key(&test->source, index),
                                 generator_value(&test->source, index, VERSION_LOADED));
        else
            put_entry(test, shuffled ? shuffled[index] : index, VERSION_LOADED);
    }
    test->engine->end(test->store);
    double elapsed = timing_now() - start;
    free(shuffled);
    return elapsed / test->data.count;
}

static void get_random(subject *test)
{
    uint32_t index = generator_below(&test->source, test->data.count);
    bough_slice value;
    if (!test->engine->get(test->store, generator_key(&test->source, index), &value))
        fail("entry %" PRIu32 " is missing", index);
    dataset_check_value(&test->data, index, dataset_version(&test->data, index), value);
}

double workload_get(subject *test, txn_kind kind, uint32_t count)
{
    uint32_t gets_per_txn = kind == TXN_READ_ONE ? 1 : count;
    double start = timing_now();
    for (uint32_t done = 0; done < count; done += gets_per_txn) {
        test->engine->begin(test->store, kind);
        for (uint32_t get = 0; get < gets_per_txn; get++)
            get_random(test);
        test->engine->end(test->store);
    }
    return (timing_now() - start) / count;
}

double workload_scan(subject *test, uint32_t passes)
{
    double start = timing_now();
    for (uint32_t pass = 0; pass < passes; pass++)
        subject_verify(test);
    return (timing_now() - start) / passes / test->data.count;
}

static void seek_random(subject *test)
{
    uint32_t first = generator_below(&test->source, test->data.count - ENTRIES_PER_SEEK + 1);
    bough_slice at_least = generator_key(&test->source, first);
    for (uint32_t index = first; index < first + ENTRIES_PER_SEEK; index++) {
        bough_slice key;
        bough_slice value;
        bool found = index == first ? test->engine->seek(test->store, at_least, &key, &value)
                                    : test->engine->next(test->store, &key, &value);
        if (!found)
            fail("a cursor ended before entry %" PRIu32, index);
        generator_check_key(&test->source, index, key);
        dataset_check_value(&test->data, index, dataset_version(&test->data, index), value);
    }
}

double workload_seek(subject *test, uint32_t count)
{
    double start = timing_now();
    test->engine->begin(test->store, TXN_READ);
    for (uint32_t done = 0; done < count; done++)
        seek_random(test);
    test->engine->end(test->store);
    return (timing_now() - start) / count;
}

double workload_update(subject *test, uint32_t transactions, uint32_t puts)
{
    dataset_track(&test->data);
    double start = timing_now();
    for (uint32_t done = 0; done < transactions; done++) {
        test->engine->begin(test->store, puts == 1 ? TXN_WRITE_ONE : TXN_WRITE);
        for (uint32_t put = 0; put < puts; put++) {
            uint32_t index = generator_below(&test->source, test->data.count);
            put_entry(test, index, dataset_update(&test->data, index));
        }
        test->engine->end(test->store);
    }
    return (timing_now() - start) / transactions / puts;
}

double workload_append(subject *test, uint32_t transactions)
{
    double start = timing_now();
    for (uint32_t done = 0; done < transactions; done++) {
        test->engine->begin(test->store, TXN_WRITE_ONE);
        put_entry(test, test->data.count++, VERSION_LOADED);
        test->engine->end(test->store);
    }
    return (timing_now() - start) / transactions;
}

double workload_delete(subject *test, uint32_t count)
{
    uint32_t *shuffled = generator_shuffle(&test->source);
    for (uint32_t done = 0; done < count; done++)
        dataset_delete(&test->data, shuffled[done]);
    double start = timing_now();
    test->engine->begin(test->store, TXN_WRITE);
    for (uint32_t done = 0; done < count; done++)
        test->engine->remove(test->store, generator_key(&test->source, shuffled[done]));
    test->engine->end(test->store);
    double elapsed = timing_now() - start;
    free(shuffled);
    return elapsed / count;
}

double workload_checkpoint(subject *test, uint32_t keys)
{
    double start = timing_now();
    test->engine->checkpoint(test->store);
    return (timing_now() - start) / keys;
}

void workload_read_rows(subject *test, uint32_t gets)
{
    const trial *run = test->run;
    subject_reopen(test);
    /* A cache that resists scans is not warmed by one. */
    workload_get(test, TXN_READ, gets / 10);
    if (trial_wants(run, ROW_GET))
        trial_record(run, ROW_GET, workload_get(test, TXN_READ, trial_work(run, gets)));
    if (trial_wants(run, ROW_GET_ALONE))
        trial_record(run, ROW_GET_ALONE,
                     workload_get(test, TXN_READ_ONE, trial_work(run, gets / 2)));
    if (trial_wants(run, ROW_SCAN))
        trial_record(run, ROW_SCAN, workload_scan(test, trial_work(run, SCAN_PASSES)));
    if (trial_wants(run, ROW_SEEK))
        trial_record(run, ROW_SEEK, workload_seek(test, trial_work(run, gets / 4)));
}

void workload_unsynced_row(subject *test, size_t row_index, uint32_t transactions)
{
    test->settings.unsynced = true;
    subject_reopen(test);
    test->settings.unsynced = false;
    double time = workload_update(test, trial_work(test->run, transactions), 1);
    trial_record(test->run, row_index, time);
}

void workload_batch_row(subject *test, size_t row_index, uint32_t transactions)
{
    subject_reopen(test);
    uint32_t batches = trial_work(test->run, transactions);
    double time = workload_update(test, batches, PUTS_PER_BATCH);
    trial_record(test->run, row_index, time + workload_checkpoint(test, batches * PUTS_PER_BATCH));
}
