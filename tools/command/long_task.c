#include "long_task.h"

#include "store.h"

#include <signal.h>

static const int stop_signals[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM};

enum { STOP_SIGNAL_COUNT = sizeof stop_signals / sizeof stop_signals[0] };

static struct sigaction earlier_actions[STOP_SIGNAL_COUNT];
static volatile sig_atomic_t caught_signal;

static void catch_signal(int number)
{
    caught_signal = number;
}

void long_task_defer_signals(void)
{
    struct sigaction action = {.sa_handler = catch_signal};
    (void)sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < STOP_SIGNAL_COUNT; i++)
        if (sigaction(stop_signals[i], NULL, &earlier_actions[i]) == 0 &&
            earlier_actions[i].sa_handler != SIG_IGN)
            (void)sigaction(stop_signals[i], &action, NULL);
}

void long_task_deliver_signals(struct call *call)
{
    for (size_t i = 0; i < STOP_SIGNAL_COUNT; i++)
        (void)sigaction(stop_signals[i], &earlier_actions[i], NULL);
    int number = caught_signal;
    caught_signal = 0;
    if (number != 0) {
        progress_wipe(&call->progress);
        (void)raise(number);
    }
}

int long_task_progress(void *context, uint64_t done_pages, uint64_t total_pages)
{
    const struct long_task *task = context;
    progress_update_share(&task->call->progress, done_pages, total_pages);
    return caught_signal == 0 ? BOUGH_OK : BOUGH_CANCELLED;
}

int long_task_check(struct long_task *task, bough_fault_fn on_fault, bough_page_fn on_page)
{
    struct call *call = task->call;
    bough_check_options check = BOUGH_CHECK_OPTIONS_INIT;
    check.flags = call_flag(call, OPTION_REPAIR, BOUGH_REPAIR);
    check.on_fault = on_fault;
    check.on_page = on_page;
    check.progress = long_task_progress;
    check.context = task;
    bough_options options = store_options(call, check.flags != 0 ? BOUGH_SHARED : BOUGH_READ_ONLY);
    return bough_check(call->path, &options, &check);
}
