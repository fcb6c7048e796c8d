/* One seeded workload on the simulated disk, under whichever hardships are asked for. */
#ifndef TEST_TRIAL_H
#define TEST_TRIAL_H

#include "model/rig.h"

/* Syncs, told apart by what was written since the one before. */
typedef enum {
    SYNC_NONE,
    SYNC_OF_CREATION,
    SYNC_OF_LOG,
    SYNC_OF_PAGES,      /* a checkpoint's first */
    SYNC_OF_SUPERBLOCK, /* a checkpoint's second */
    SYNC_OF_BACKUP,     /* a writer settles what it found */
    SYNC_KINDS
} sync_kind;

typedef struct {
    uint64_t seed;
    uint32_t steps;    /* 0 for the workload's own number */
    bool cuts;         /* of the power; with a fault, only once that has struck */
    bool guarded;      /* the disk refuses to harm the durable state */
    bool stutters;     /* short transfers and EINTR */
    fault_plan fault;  /* a lasting one is mended after a few steps */
    sync_kind ignored; /* a planted bug: the disk says yes to these and does nothing */
} trial;

/* Returns what a power cut or the guard found wrong, or NULL. Anything else that is wrong ends the
 * program. Afterwards rig.calls tells how many calls of each kind could have been failed. */
const char *trial_run(const trial *t);

#endif
