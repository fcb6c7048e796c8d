/* Measuring how much time has passed over a series of clock readings, some of which are wrong.
 *
 * Each reading is measured from the nearest earlier reading at which the clock jumped away, or else
 * from the reading before it. So a jump and its undoing add nothing:
 *
 *   reading   Mar 1   Mar 2   1970    Mar 3   2036    Mar 4
 *   from              Mar 1   none    Mar 2   Mar 3   Mar 3
 *   elapsed   0       1 day   1 day   2 days  2 days  3 days
 *                                             + limit
 *
 * A jump ahead may be a long sleep or a wrong clock, so it counts for no more than a limit. Short
 * steps count wherever they are, so a clock that is never set still measures its running time. */
#ifndef CATALOG_HISTORY_AGE_H
#define CATALOG_HISTORY_AGE_H

#include "bough.h"

/* 2001-01-01T00:00:00Z. A clock that reads less has not been set. */
#define MIN_SET_CLOCK INT64_C(978307200000000)

enum { MAX_DEPARTURES = 12 };

struct lap {
    int64_t reading;
    uint64_t id;      /* of the commit */
    uint64_t elapsed; /* since the first reading */
    uint64_t steady;  /* the sum of the short steps so far */
};

struct stopwatch {
    uint64_t max_step; /* a longer step is a jump */
    uint64_t max_jump; /* what a jump counts for at most */
    struct lap last;
    uint64_t measured_from; /* the id of the lap that the last was measured from */
    struct lap departures[MAX_DEPARTURES + 1]; /* where the clock jumped away, by reading */
    size_t departure_count;
    /* The longest of the short steps since the last jump, which a correction may yet undo. */
    struct lap longest_from;
    uint64_t longest;
};

void stopwatch_start(struct stopwatch *watch, int64_t reading, uint64_t max_step,
                     uint64_t max_jump);

/* The time elapsed at the next reading. It is less than before if this one undoes a jump. */
uint64_t stopwatch_read(struct stopwatch *watch, int64_t reading, uint64_t id);

/* From one time to another; 0 unless that is later. */
static inline uint64_t time_between(int64_t earlier, int64_t later)
{
    return later > earlier ? (uint64_t)later - (uint64_t)earlier : 0;
}

#endif
