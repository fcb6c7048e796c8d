#include "pager/system/thread.h"

#include <errno.h>
#include <signal.h>

/* Nearly all of it is for the functions of a caller's I/O table. */
enum { THREAD_STACK_BYTES = 256 << 10 };

static int start_with_small_stack(pthread_t *thread, void *(*run)(void *), void *context)
{
    pthread_attr_t attributes;
    int number = pthread_attr_init(&attributes);
    if (number)
        return number;
    number = pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
    if (number == 0)
        number = pthread_create(thread, &attributes, run, context);
    pthread_attr_destroy(&attributes);
    return number;
}

int thread_start(pthread_t *thread, void *(*run)(void *), void *context)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int number = start_with_small_stack(thread, run, context);
    /* glibc puts the program's thread-local variables on the stack, and they may not fit. */
    if (number == EINVAL)
        number = pthread_create(thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return number;
}
