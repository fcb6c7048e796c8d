/* The command line that the model and the crash harness have in common. */
#ifndef TEST_ARGUMENTS_H
#define TEST_ARGUMENTS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const char *name; /* as in --name NUMBER; NULL ends a table */
    uint64_t *number;
} number_option;

/* Reads the numbers, --trace and --help, and moves the other words to argv[1] onward. Returns how
 * many those are. Wrong usage ends the program. */
int arguments_parse(int argc, char **argv, const number_option *options, const char *usage);

_Noreturn void arguments_refuse(const char *word, const char *usage);

/* Seconds since the first call. */
double seconds_elapsed(void);

#endif
