/* Merging a chain's runs, so that a search has few to look in.
 *
 * A run is merged with those after it once they have five times its entries. An entry is thus
 * rewritten about once for every sixfold growth of the chain. A merge is written a slice at a time,
 * over many commits, and replaces its runs only when it is complete. */
#ifndef CATALOG_PACKED_RUN_MERGE_H
#define CATALOG_PACKED_RUN_MERGE_H

#include "catalog/packed/runs.h"

enum { MAX_MERGED_RUNS = 12 }; /* in one merge */

/* Begins the merges that are due, and writes about this many entries of them. The caller saves the
 * runs. May flush. */
int runs_merge_some(struct catalog *catalog, struct runs *runs, uint64_t budget);

/* Removes a run and its list, and gives up any merge that it is in. */
int runs_drop(struct catalog *catalog, struct runs *runs, size_t index);

/* Only gives up the merge. */
int runs_stop_merge(struct catalog *catalog, struct runs *runs, size_t index);

#endif
