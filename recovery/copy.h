/* What a backup and a salvage have in common: each writes a new store, which gets its name only
 * once all of it has been read back, and counts pages for its caller meanwhile. */
#ifndef RECOVERY_COPY_H
#define RECOVERY_COPY_H

#include "pager/newfile.h"
#include "recovery/store.h"

struct meter {
    bough_progress_fn progress; /* may be NULL */
    void *context;
    uint64_t done;
    uint64_t total;
};

/* Counts a page, and now and then tells the caller, whose answer it returns. */
int meter_tick(struct meter *meter);

/* Opens the new store. `store` is to be freed by copy_close whatever this returns. */
int copy_open(const struct new_file *file, bough_options options, struct store **store);
void copy_close(const struct new_file *file, struct store *store);

/* For a store that is synced and closed: verifies every page of its trees, and publishes it. */
int copy_finish(struct new_file *file, struct meter *meter);

#endif
