/* Child processes, the memory that they share with their parent, and the memory that they take. */
#ifndef BENCHMARK_PROCESS_H
#define BENCHMARK_PROCESS_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

typedef enum { PROCESS_SUCCEEDED, PROCESS_FAILED, PROCESS_INTERRUPTED } process_outcome;

/* As fork. The child ends with process_exit, which closes no store. */
pid_t process_fork(void);
_Noreturn void process_exit(void);

/* An interrupt from the terminal ends only the child, so that the caller can clean up. */
process_outcome process_wait(pid_t child);

/* Zeroed memory in which a parent sees what its children write. */
void *process_share(size_t size);
void process_unshare(void *memory, size_t size);

/* Keeps the calling thread on one of the processors that it may use, counted round from 0. */
void process_bind_thread(unsigned index);

/* The most that this process has had resident, less its code and other mapped files. */
uint64_t process_peak_bytes(void);

#endif
