/* Starts a thread of the library's own. It gets none of the program's signals, and a small stack,
 * since a program that locks its memory pays for the whole of every stack. */
#ifndef PAGER_SYSTEM_THREAD_H
#define PAGER_SYSTEM_THREAD_H

#include <pthread.h>

/* Returns 0 or an errno value. */
int thread_start(pthread_t *thread, void *(*run)(void *), void *context);

#endif
