#include "wal/turn.h"

#include "pager/base/assert.h"
#include "pager/base/bytes.h"
#include "pager/base/error.h"

enum { SPIN_US = 20, STARVATION_US = 5000 };

static bool is_open_to(const struct turn *turn, bool starving)
{
    return !turn->taken && (starving || turn->starving == 0);
}

static bool await(struct turn *turn, uint64_t *timeout_us)
{
    const uint64_t start = clock_steady_us();
    const uint64_t deadline = start + *timeout_us;
    bool starving = false;
    uint64_t now = start;
    for (; !is_open_to(turn, starving) && now < deadline; now = clock_steady_us()) {
        if (!starving && now >= start + STARVATION_US) {
            starving = true;
            turn->starving++;
            continue;
        }
        monitor_wait_until(&turn->lock,
                           starving ? deadline : min64(deadline, start + STARVATION_US));
    }
    const bool open = is_open_to(turn, starving);
    turn->starving -= starving;
    *timeout_us = deadline - min64(now, deadline);
    return open;
}

/* A small transaction ends sooner than a thread goes to sleep and wakes again. */
static void spin(const struct turn *turn)
{
    const uint64_t deadline = clock_steady_us() + SPIN_US;
    while (turn->taken && clock_steady_us() < deadline)
        continue;
}

int turn_take(struct turn *turn, uint64_t *timeout_us)
{
    if (turn->taken)
        spin(turn);
    pthread_mutex_lock(&turn->lock.mutex);
    const bool open = is_open_to(turn, false) || await(turn, timeout_us);
    if (open)
        turn->taken = true;
    pthread_mutex_unlock(&turn->lock.mutex);
    return open ? BOUGH_OK
                : error_static(BOUGH_BUSY, "timed out waiting for another write transaction");
}

void turn_give(struct turn *turn)
{
    ASSERT(turn->taken);
    pthread_mutex_lock(&turn->lock.mutex);
    turn->taken = false;
    const bool starving = turn->starving > 0;
    pthread_mutex_unlock(&turn->lock.mutex);
    if (starving)
        pthread_cond_broadcast(&turn->lock.changed);
    else
        pthread_cond_signal(&turn->lock.changed);
}
