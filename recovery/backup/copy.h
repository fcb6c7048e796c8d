/* What a backup and a salvage have in common: each writes a new store, which gets its name only
 * once all of it has been read back, and counts pages for its caller meanwhile. */
#ifndef RECOVERY_BACKUP_COPY_H
#define RECOVERY_BACKUP_COPY_H

#include "pager/system/new_file.h"
#include "recovery/store/store.h"

struct copy_progress {
    bough_progress_fn callback; /* may be NULL */
    void *context;
    uint64_t done;
    uint64_t total;
    int answer; /* with which a callback ended it all */
};

/* Keeps a callback's code for copy_end, and gives BOUGH_CANCELLED in its place, so that it cannot
 * be taken for damage or for the end of a loop. */
int copy_note_answer(struct copy_progress *progress, int answer);

/* Counts a page, and now and then tells the caller. */
int copy_count_page(struct copy_progress *progress);

/* Opens the new store. `store` is to be freed by store_delete whatever this returns. */
int copy_open(const struct new_file *file, bough_options options, struct store **store);

/* Unless `rc` is a failure, the store is synced and closed: verifies every page of its trees, and
 * publishes it. Then ends the file, and gives the result of the whole copy. */
int copy_end(struct new_file *file, struct copy_progress *progress, int rc);

#endif
