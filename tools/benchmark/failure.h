/* Giving up. A wrong result or a failed call ends the process that met it, so that no figure is
 * ever taken from work that went wrong. */
#ifndef BENCHMARK_FAILURE_H
#define BENCHMARK_FAILURE_H

#include <stdbool.h>
#include <stddef.h>

__attribute__((format(printf, 1, 2))) _Noreturn void fail(const char *format, ...);

/* Fails with errno's text unless a system call on `what` succeeded. */
void must_succeed(bool succeeded, const char *what);

/* Fails with Bough's message unless the code is BOUGH_OK. */
void must(int code);

/* Zeroed memory. */
__attribute__((returns_nonnull)) void *must_allocate(size_t count, size_t size);

/* As snprintf, but the text must fit. */
__attribute__((format(printf, 3, 4))) void must_format(char *text, size_t capacity,
                                                       const char *format, ...);

#endif
