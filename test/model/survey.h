/* Looks inside a store, to count the hard cases of packed history that the runs have reached. No
 * public call shows them, since packing is never seen. */
#ifndef TEST_SURVEY_H
#define TEST_SURVEY_H

#include <bough.h>

extern struct packing_reached {
    uint64_t longest_chain;
    uint64_t merged_runs;
    uint64_t merges_in_slices;
    uint64_t deltas;
    uint64_t joined_chains;
    uint64_t made_whole;
    uint64_t carriers_deleted;
    uint64_t upgrades_resumed;
    uint64_t commits_upgraded;
    uint64_t copies_back;
} packing_reached;

/* Counts what the newest state has, and what has changed since the survey before. */
void survey_store(bough_db *db);

/* For when the next state may not follow from the last. */
void survey_forget(void);

/* Whether a merge of runs has been begun and not finished. */
bool survey_is_merging(bough_txn *txn);

/* Prints the counts. If `required`, the run fails unless each case was reached. */
void survey_report(bool required);

#endif
