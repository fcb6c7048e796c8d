/* Judges what a power cut left on a disk. */
#ifndef TEST_RECOVER_H
#define TEST_RECOVER_H

#include "disk.h"
#include "model/model.h"

typedef struct {
    const model *models; /* the store must equal one of models[first..last] */
    size_t first, last;
    bool created;  /* otherwise a reader may find no store yet */
    bool may_fill; /* the device may be too full for new writes */
} allowed_states;

/* Opens the store to read, which must write nothing, and compares all of it. Verifies the file.
 * Then opens it to write, writes, and verifies and compares again. `writing` watches the disk
 * meanwhile, unless NULL, and can tell from `*found` what the store holds. Returns a complaint, or
 * NULL. */
const char *recover(disk *d, const allowed_states *allowed, uint64_t seed, disk_watch_fn writing,
                    void *context, model *found);

#endif
