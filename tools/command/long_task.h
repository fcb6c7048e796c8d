/* Work on a whole file, which takes long enough to show progress and to be interrupted. */
#ifndef COMMAND_LONG_TASK_H
#define COMMAND_LONG_TASK_H

#include "call.h"

/* A bough_progress_fn. Its context is a job, or a struct that begins with one. */
struct job {
    struct call *call;
};
int job_progress(void *context, uint64_t done_pages, uint64_t total_pages);

/* Between these two, a signal to stop cancels the job, so that the library removes its half-written
 * file. The signal then takes its course. */
void job_defer_signals(void);
void job_deliver_signals(struct call *call);

/* Checks the whole file with these callbacks, whose context is the job. */
int job_check(struct job *job, bough_fault_fn on_fault, bough_page_fn on_page);

#endif
