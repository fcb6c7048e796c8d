/* Time and randomness. The time of day and random bytes come through the caller's table; waiting
 * goes by the system's steady clock, which no one can set. */
#ifndef PAGER_SYSTEM_CLOCK_H
#define PAGER_SYSTEM_CLOCK_H

#include <pthread.h>

#include "bough.h"

int64_t clock_now(const bough_clock *clock);
int clock_random(const bough_clock *clock, void *buffer, size_t size);

uint64_t clock_steady_us(void);
void clock_sleep_us(uint64_t duration_us);

/* A mutex, and a condition whose waits time out by the steady clock. */
struct monitor {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    bool ready;
};

int monitor_init(struct monitor *monitor);
void monitor_free(struct monitor *monitor);
void monitor_wait_until(struct monitor *monitor, uint64_t deadline_us);

#endif
