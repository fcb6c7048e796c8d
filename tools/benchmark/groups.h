/* Every table that the benchmark can make. docs/benchmarks.md gives the method of each. */
#ifndef BENCHMARK_GROUPS_H
#define BENCHMARK_GROUPS_H

#include "trial.h"

/* For a group's initializer. */
#define GROUP_ROWS(array) .rows = (array), .row_count = sizeof(array) / sizeof((array)[0])

extern const group group_main;
extern const group group_version_cost, group_old_versions;
extern const group group_small_cache, group_cold, group_large_values, group_paths;
extern const group group_scale;
extern const group group_latency;
extern const group group_recovery;
extern const group group_versions;
extern const group group_history;
extern const group group_threads;
extern const group group_fsck, group_bundle, group_memory;

#endif
