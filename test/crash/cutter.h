/* Cuts the power before every write, sync and change of size. It notes how the disk stood each
 * time, and judges the outcomes afterwards, once the model knows what the step was about to do. */
#ifndef TEST_CUTTER_H
#define TEST_CUTTER_H

#include "recover.h"

typedef struct {
    disk *disk;
    bool at_sync;
} moment;

enum { REMEMBERED = 256 };

typedef struct {
    rng dice;
    bool nested; /* it cuts a recovery, whose own recoveries are left in peace */
    moment *moments;
    size_t count, capacity;
    uint64_t seen[REMEMBERED]; /* recent outcomes, so that none is judged or counted twice */
    size_t seen_count;
} cutter;

/* The crash states that were judged, and how many of them interrupted a recovery or a creation. */
extern struct crash_states {
    uint64_t all;
    uint64_t in_recovery;
    uint64_t in_creation;
} crash_states;

void cutter_note(cutter *c, disk *d, disk_call call);

/* Judges the moments noted, unless `allowed` is NULL, and forgets them. Returns a complaint, or
 * NULL. */
const char *cutter_judge(cutter *c, const allowed_states *allowed);

#endif
