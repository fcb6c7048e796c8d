#include "arguments.h"

#include "verdict.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

void arguments_refuse(const char *word, const char *usage)
{
    fprintf(stderr, "cannot understand \"%s\"\n\n%s", word, usage);
    exit(2);
}

static bool parse_number(const char *text, uint64_t *number)
{
    char *end = NULL;
    errno = 0;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && *end == '\0' && errno == 0;
}

int arguments_parse(int argc, char **argv, const number_option *options, const char *usage)
{
    int words = 0;
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--help") == 0) {
            fputs(usage, stdout);
            exit(0);
        } else if (strcmp(argv[i], "--trace") == 0) {
            tracing = true;
        } else if (strncmp(argv[i], "--", 2) != 0) {
            argv[++words] = argv[i];
        } else {
            const number_option *option = options;
            while (option->name && strcmp(argv[i] + 2, option->name) != 0)
                option++;
            if (!option->name || i + 1 == argc || !parse_number(argv[i + 1], option->number))
                arguments_refuse(argv[i], usage);
            i++;
        }
    }
    return words;
}

double seconds_elapsed(void)
{
    static double start;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    double now = (double)time.tv_sec + (double)time.tv_nsec / 1e9;
    if (start == 0)
        start = now;
    return now - start;
}
