/* The index of a chain, which a reader can do without but a writer must keep right. */
#ifndef TEST_READER_RUNS_H
#define TEST_READER_RUNS_H

#include <stdint.h>

/* Checks the chain's runs against its undos. */
void check_runs(uint64_t chain, uint64_t unindexed_weight);

#endif
