/* Short ways to set up a store and to read it back. Each fails the test on any error.
 *
 * Edits and states are written as words. The bucket "b" goes without saying:
 *
 *   k=1  other/k=1    a key and its value; the bucket is created if need be
 *   -k   -other/k     delete the key
 *   other/            an empty bucket: create it
 *   -other/           drop the bucket
 */
#ifndef SUPPORT_STORE_H
#define SUPPORT_STORE_H

#include "runner.h"

#define STORE "store.bough"

/* The defaults, with some members set: OPTIONS(.cache_bytes = MIB). */
#define OPTIONS(...) (&(bough_options){.size = sizeof(bough_options), __VA_ARGS__})

bough_slice text(const char *string);
/* A short slice as a string, in a buffer of format(); "-" for NULL. */
const char *string_of(const bough_slice *slice);

/* BOUGH_TEST_FORMAT, for a test program that is run on each format; else 0, the default. */
uint64_t chosen_format(void);

/* All on STORE. A new one has the chosen format, unless the options give one. */
bough_db *open_store(const bough_options *options);
bough_db *reopen_store(bough_db *db, const bough_options *options);
/* Closes it, and has bough_check find no fault. */
void close_store(bough_db *db);
/* The same for a store on options->io. */
void close_store_on(bough_db *db, const bough_options *options);
void expect_sound(const char *path, const bough_options *options);

bough_stats stats_of(bough_db *db);
/* Checkpoints, and counts the pages that are neither free nor log. */
uint64_t used_pages(bough_db *db);

bough_txn *begin_read(bough_db *db, const char *rev);
bough_txn *begin_write(bough_db *db, const char *branch);
bough_txn *begin_concurrent(bough_db *db, const char *branch);
bough_bucket *open_bucket(bough_txn *txn, const char *name);
bough_bucket *create_bucket(bough_txn *txn, const char *name);
uint64_t count_of(bough_bucket *bucket);

void apply(bough_txn *txn, const char *edits);
/* Each of these is a transaction of its own. A commit's message is its edits; it may be empty. */
void edit(bough_db *db, const char *branch, const char *edits);
uint64_t commit(bough_db *db, const char *branch, const char *edits);
void create_branch(bough_db *db, const char *name, const char *rev);
uint64_t resolve(bough_db *db, const char *rev);

/* Runs `call`, which names its transaction `txn`, as a write transaction. */
#define TRANSACT(db, branch, call)                                                                 \
    do {                                                                                           \
        bough_txn *txn = begin_write(db, branch);                                                  \
        OK(call);                                                                                  \
        OK(bough_txn_commit(txn));                                                                 \
    } while (0)

/* Every bucket and key in order, in a buffer of format(). Also checks each bucket's count. */
const char *contents(bough_txn *txn);
const char *state_of(bough_db *db, const char *rev);
#define EXPECT_CONTENTS(txn, wanted) EXPECT_TEXT(contents(txn), wanted)
#define EXPECT_STATE(db, rev, wanted) EXPECT_TEXT(state_of(db, rev), wanted)

#endif
