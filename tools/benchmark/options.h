/* The command line. */
#ifndef BENCHMARK_OPTIONS_H
#define BENCHMARK_OPTIONS_H

#include "trial.h"

enum { GROUP_COUNT = 16 };

typedef struct {
    plan plan;
    const group *groups[GROUP_COUNT]; /* those with something to run */
    size_t group_count;
    const char *chart; /* both NULL unless asked for */
    const char *page;
} options;

/* Ends the process after --help, --list or a mistake. */
options options_parse(int argc, char **argv);

#endif
