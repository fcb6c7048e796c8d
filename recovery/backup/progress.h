/* Progress of a copy. */
#ifndef RECOVERY_BACKUP_PROGRESS_H
#define RECOVERY_BACKUP_PROGRESS_H

#include "bough.h"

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

/* Tells the caller at once. */
int copy_report_progress(struct copy_progress *progress);

#endif
