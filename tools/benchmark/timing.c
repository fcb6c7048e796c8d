#include "timing.h"

#include "failure.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

double timing_now(void)
{
    struct timespec now;
    must_succeed(clock_gettime(CLOCK_MONOTONIC, &now) == 0, "clock_gettime");
    return (double)now.tv_sec * SECOND + (double)now.tv_nsec;
}

static int compare_samples(const void *left, const void *right)
{
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

double timing_percentile(double *samples, size_t count, double percent)
{
    qsort(samples, count, sizeof *samples, compare_samples);
    double rank = (double)(count - 1) * percent / 100;
    double below = samples[(size_t)floor(rank)];
    double above = samples[(size_t)ceil(rank)];
    return below + (above - below) * (rank - floor(rank));
}

double timing_median(double *samples, size_t count)
{
    return timing_percentile(samples, count, 50);
}
