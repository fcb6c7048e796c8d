/* The work that every engine does alike. Each function returns nanoseconds for one key, and checks
 * what it reads; what it writes is checked when the subject is next reopened. */
#ifndef BENCHMARK_WORKLOAD_H
#define BENCHMARK_WORKLOAD_H

#include "subject.h"

typedef enum { LOAD_SORTED, LOAD_APPENDED, LOAD_SHUFFLED } load_order;

/* Puts every entry, in one transaction. LOAD_APPENDED needs the engine's `append`. */
double workload_load(subject *test, load_order order);

/* Random gets: all in one transaction for TXN_READ, in one each for TXN_READ_ONE. */
double workload_get(subject *test, txn_kind kind, uint32_t count);

double workload_scan(subject *test, uint32_t passes);

/* Seeks a random key and reads ten entries; the time is for all ten. */
double workload_seek(subject *test, uint32_t count);

/* Transactions that each overwrite `puts` random entries. */
double workload_update(subject *test, uint32_t transactions, uint32_t puts);

/* Transactions that each add one entry after the last. */
double workload_append(subject *test, uint32_t transactions);

/* Deletes random entries, in one transaction. After it a store can only be scanned. */
double workload_delete(subject *test, uint32_t count);

/* The time of a checkpoint, shared out over the keys that led to it. */
double workload_checkpoint(subject *test, uint32_t keys);

/* The rows that several groups have, measured and recorded if they are wanted. */
enum { ROW_GET, ROW_GET_ALONE, ROW_SCAN, ROW_SEEK, READ_ROW_COUNT };

#define READ_ROWS                                                                                  \
    [ROW_GET] = {"get", "random get", .unit = UNIT_TIME},                                          \
    [ROW_GET_ALONE] = {"get-txn", "the same, a transaction each", .unit = UNIT_TIME},              \
    [ROW_SCAN] = {"scan", "full scan, per entry", .unit = UNIT_TIME},                              \
    [ROW_SEEK] = {"seek", "seek and read 10", .unit = UNIT_TIME}

/* For a group that begins with READ_ROWS. The other rows' counts
 * follow from `gets`. */
void workload_read_rows(subject *test, uint32_t gets);

/* Each reopens the store in the mode that it needs. */
void workload_unsynced_row(subject *test, size_t row_index, uint32_t transactions);
void workload_batch_row(subject *test, size_t row_index, uint32_t transactions);

#endif
