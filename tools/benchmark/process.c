#include "process.h"

#include "failure.h"
#include "machine.h"

#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

pid_t process_fork(void)
{
    must_succeed(fflush(NULL) == 0, "writing the output");
    pid_t child = fork();
    must_succeed(child >= 0, "fork");
    return child;
}

void process_exit(void)
{
    _Exit(EXIT_SUCCESS);
}

process_outcome process_wait(pid_t child)
{
    int status = 0;
    void (*handler)(int) = signal(SIGINT, SIG_IGN);
    must_succeed(waitpid(child, &status, 0) == child, "waitpid");
    signal(SIGINT, handler);
    if (!WIFSIGNALED(status))
        return WEXITSTATUS(status) == EXIT_SUCCESS ? PROCESS_SUCCEEDED : PROCESS_FAILED;
    fprintf(stderr, "bough-benchmark: %s\n", strsignal(WTERMSIG(status)));
    return WTERMSIG(status) == SIGINT ? PROCESS_INTERRUPTED : PROCESS_FAILED;
}

void *process_share(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    must_succeed(memory != MAP_FAILED, "mmap");
    return memory;
}

void process_unshare(void *memory, size_t size)
{
    must_succeed(munmap(memory, size) == 0, "munmap");
}

void process_bind_thread(unsigned index)
{
    cpu_set_t allowed;
    must_succeed(sched_getaffinity(0, sizeof allowed, &allowed) == 0, "sched_getaffinity");
    unsigned wanted = index % (unsigned)CPU_COUNT(&allowed);
    for (size_t processor = 0, seen = 0; processor < CPU_SETSIZE; processor++) {
        if (CPU_ISSET(processor, &allowed) && seen++ != wanted)
            CPU_CLR(processor, &allowed);
    }
    must_succeed(sched_setaffinity(0, sizeof allowed, &allowed) == 0, "sched_setaffinity");
}

uint64_t process_peak_bytes(void)
{
    return machine_bytes("/proc/self/status", "VmHWM") -
           machine_bytes("/proc/self/status", "RssFile");
}
