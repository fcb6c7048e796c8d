/* An allocator and a clock for bough_options. The simulated disk is in test/crash/disk.h. */
#ifndef SUPPORT_TABLES_H
#define SUPPORT_TABLES_H

#include <pthread.h>

#include "runner.h"

/* Counts what is allocated through `table`. Read and set it only while no other thread runs. */
typedef struct {
    bough_allocator table;
    pthread_mutex_t mutex;
    uint64_t calls;
    uint64_t bytes;
    uint64_t peak_bytes;
    uint64_t fail_call; /* the call with this number fails, counting from 1 */
    bool exhausted;     /* every call fails */
} counting_allocator;
void counting_allocator_init(counting_allocator *allocator);

#define SECOND INT64_C(1000000)
#define HOUR (3600 * SECOND)
#define DAY (24 * HOUR)
#define MARCH_FIRST (INT64_C(1772323200) * SECOND) /* 2026-03-01T00:00:00Z */

/* Shows `now`, which starts at MARCH_FIRST and moves only when a test moves it. */
typedef struct {
    bough_clock table;
    int64_t now;
} manual_clock;
void manual_clock_init(manual_clock *clock);

#endif
