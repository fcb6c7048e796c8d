/* Reports the progress of a backup or a salvage, in pages, and lets the caller's callbacks stop
 * it. */
#ifndef RECOVERY_BACKUP_PROGRESS_H
#define RECOVERY_BACKUP_PROGRESS_H

#include "bough.h"

struct copy_progress {
    bough_progress_fn callback; /* may be NULL */
    void *context;
    uint64_t done;
    uint64_t total;
    int answer; /* the code with which a callback stopped the copy, or 0 */
};

/* Keeps a callback's code for copy_end to return. If it is not 0, gives BOUGH_CANCELLED in its
 * place, so that it cannot be taken for damage or for the end of a loop. */
int copy_note_answer(struct copy_progress *progress, int answer);

/* Counts a page, and now and then tells the caller. */
int copy_count_page(struct copy_progress *progress);

/* Tells the caller at once. */
int copy_report_progress(struct copy_progress *progress);

#endif
