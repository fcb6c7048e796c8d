/* Runs the command in this process, which is quick enough to do thousands of times. */
#ifndef TEST_COMMAND_RUN_H
#define TEST_COMMAND_RUN_H

#include <stddef.h>

typedef struct {
    int status;
    char *out; /* both end in a NUL that is not counted */
    size_t out_size;
    char *err;
} outcome;

/* `line` is the words after "bough", a space apart. Standard input is `input`. */
outcome run_with_input(const char *line, const void *input, size_t input_size);
outcome run(const char *line);
void outcome_free(outcome *result);

#endif
