/* A store under test, together with the entries that it should hold. */
#ifndef BENCHMARK_SUBJECT_H
#define BENCHMARK_SUBJECT_H

#include "dataset.h"
#include "trial.h"

#include <limits.h>

typedef struct {
    const trial *run;
    const engine *engine;
    const char *directory;
    store_settings settings; /* for the next open */
    store *store;            /* NULL while closed */
    dataset data;
    generator source; /* gives every engine the same numbers in a round */
} subject;

/* Makes an empty store, open, durable and with a 1 GiB cache, for the trial's number of ordinary
 * entries or for others. */
void subject_create(subject *test, const trial *run);
void subject_create_for(subject *test, const trial *run, dataset data, uint64_t cache_bytes);

/* As subject_create, with the cache grown in step with the keys, from 1 GiB for a million. */
void subject_create_roomy(subject *test, const trial *run);

void subject_open(subject *test);
void subject_close(subject *test); /* after a checkpoint; does nothing if it is closed */

/* Closes and opens the store, and checks all that it holds, which also warms the cache. */
void subject_reopen(subject *test);

/* Checks the store once more after reopening it, and removes it. */
void subject_destroy(subject *test);

/* Scans the whole store, and fails unless it holds exactly what it should. */
void subject_verify(subject *test);

/* Closes the store to measure it. */
double subject_bytes_per_entry(subject *test);

/* ---- For Bough alone ------------------------------------------------------------------------- */

/* A transaction on a revision, with the bucket open. */
typedef struct {
    bough_txn *txn;
    bough_bucket *bucket;
} session;

session session_begin(bough_db *db, const char *rev, unsigned flags);

/* Puts the entry's next version. */
void session_update(session open, generator *source, uint32_t index);

/* Fails unless the entry is there at that version. */
void session_check(session open, generator *source, uint32_t index, uint8_t version);

/* Names the branch's state in history and ends the transaction; returns the commit's id. */
uint64_t session_commit(session open);

bough_db *subject_db(const subject *test);
bough_stats subject_stats(const subject *test);
void subject_path(const subject *test, char path[PATH_MAX]);

/* Changes one random entry in a transaction and a commit of its own. */
uint64_t subject_commit_one(subject *test);

#endif
