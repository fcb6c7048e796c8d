/* For the targets that feed text to the command. Their store lives in memory. */
#ifndef FUZZ_SCRIPT_H
#define FUZZ_SCRIPT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../command/run.h"

static int script_store = -1;

static inline void script_insist(bool holds, const char *what, const outcome *result)
{
    if (!holds) {
        fprintf(stderr, "%s: exit %d: %s\n", what, result->status, result->err);
        abort();
    }
}

static inline outcome script_run(const char *command, const char *options, const void *input,
                                 size_t size)
{
    char line[128];
    snprintf(line, sizeof line, "%s /proc/self/fd/%d --cache 256K%s", command, script_store,
             options);
    return run_with_input(line, input, size);
}

static inline outcome script_must_run(const char *command, const char *options, const void *input,
                                      size_t size)
{
    outcome result = script_run(command, options, input, size);
    script_insist(result.status == 0, command, &result);
    return result;
}

/* Makes the store what the batch `setup` makes of a new one. It is the same batch every time. */
static inline void script_reset(const char *setup)
{
    static char image[1 << 20];
    static ssize_t size;
    if (script_store < 0) {
        script_store = memfd_create("store", MFD_CLOEXEC);
        outcome made = script_must_run("batch", "", setup, strlen(setup));
        outcome_free(&made);
        size = pread(script_store, image, sizeof image, 0);
    }
    if (size <= 0 || ftruncate(script_store, size) != 0 ||
        pwrite(script_store, image, (size_t)size, 0) != size)
        abort();
}

static inline bool script_same_output(const outcome *a, const outcome *b)
{
    return a->out_size == b->out_size && memcmp(a->out, b->out, a->out_size) == 0;
}

#endif
