#include "run.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "command.h"

static void insist(int condition, const char *what)
{
    if (!condition) {
        perror(what);
        abort();
    }
}

static int memory_file(const void *data, size_t size)
{
    int fd = memfd_create("console", MFD_CLOEXEC);
    insist(fd >= 0 && pwrite(fd, data, size, 0) == (ssize_t)size, "memory file");
    return fd;
}

static char *take_contents(int fd, size_t *size)
{
    *size = (size_t)lseek(fd, 0, SEEK_END);
    char *data = calloc(*size + 1, 1);
    insist(data && pread(fd, data, *size, 0) == (ssize_t)*size, "reading back");
    close(fd);
    return data;
}

outcome run_with_input(const char *line, const void *input, size_t input_size)
{
    const char *argv[16] = {"bough"};
    size_t argc = 1;
    char *words = strdup(line), *rest = words;
    while (rest && argc < sizeof argv / sizeof argv[0])
        argv[argc++] = strsep(&rest, " ");

    struct console console = {memory_file(input, input_size), memory_file("", 0),
                              memory_file("", 0)};
    outcome result = {.status = command_run(console, argc, argv)};
    size_t err_size;
    result.out = take_contents(console.out, &result.out_size);
    result.err = take_contents(console.err, &err_size);
    close(console.in);
    free(words);
    return result;
}

outcome run(const char *line)
{
    return run_with_input(line, "", 0);
}

void outcome_free(outcome *result)
{
    free(result->out);
    free(result->err);
}
