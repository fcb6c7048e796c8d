/* The clock, and summaries of what it measured. Times are nanoseconds. */
#ifndef BENCHMARK_TIMING_H
#define BENCHMARK_TIMING_H

#include <stddef.h>

#define MICROSECOND 1e3
#define MILLISECOND 1e6
#define SECOND 1e9

double timing_now(void);

/* Both sort the samples, of which there must be at least one. */
double timing_percentile(double *samples, size_t count, double percent);
double timing_median(double *samples, size_t count);

#endif
