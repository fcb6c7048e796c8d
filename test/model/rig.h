/* What the store under test stands on: a simulated disk or a real file, a clock that moves only
 * when told, seeded randomness, and an allocator that counts. Any one kind of call can be made to
 * fail. There is one rig at a time. */
#ifndef TEST_RIG_H
#define TEST_RIG_H

#include "disk.h"
#include "rng.h"

/* The first four are as in disk_call. */
typedef enum { CALL_READ, CALL_WRITE, CALL_SYNC, CALL_RESIZE, CALL_ALLOCATE, CALL_KINDS } call_kind;

typedef struct {
    call_kind kind;
    uint64_t nth; /* from 1; 0 is no fault */
    bool lasting;
    int error;
} fault_plan;

extern struct rig {
    disk *disk; /* or NULL for the file at `path` */
    const char *path;
    uint64_t room;   /* bytes past which the disk gives ENOSPC; 0 is no limit */
    uint64_t format; /* of a store that is created */
    int64_t now;
    size_t allocations; /* not yet released */

    fault_plan fault;
    uint64_t calls[CALL_KINDS];
    uint64_t failures;
    bool calm; /* calls are neither counted nor failed, while the driver looks at the store */

    disk_watch_fn observer; /* sees each call first */
    void *observer_context;
} rig;

void rig_create(uint64_t seed);

/* Destroys the disk before. With NULL, the store is the file at `path`. */
void rig_use(disk *d, const char *path);

/* The default options, with the rig's tables. */
bough_options rig_options(void);

/* Options for a store beside the one under test: on another disk, and never failing. */
bough_options rig_options_aside(disk *d);

/* The code that the planned fault should surface as. */
int rig_fault_code(void);

#endif
