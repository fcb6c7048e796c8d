/* Library calls that go through a whole file, such as check, backup and compact. They take long
 * enough to need a progress line, and a clean way to be interrupted. */
#ifndef COMMAND_LONG_TASK_H
#define COMMAND_LONG_TASK_H

#include "call.h"

/* The context of such a call's callbacks. A command that needs more makes this the first member of
 * its own struct, since the library hands one context to all callbacks. */
struct long_task {
    struct call *call;
};

/* A bough_progress_fn. */
int long_task_progress(void *context, uint64_t done_pages, uint64_t total_pages);

/* Between these two, a signal such as SIGINT only cancels the task, so that the library removes its
 * half-written file. The second then raises the signal again. */
void long_task_defer_signals(void);
void long_task_deliver_signals(struct call *call);

/* Checks the whole file with these callbacks, whose context is the task. */
int long_task_check(struct long_task *task, bough_fault_fn on_fault, bough_page_fn on_page);

#endif
