/* The whole bough command as a function. It never exits, and leaves nothing open or allocated, so
 * tests and fuzzers can run it over and over in one process. */
#ifndef COMMAND_COMMAND_H
#define COMMAND_COMMAND_H

#include <stddef.h>

enum status {
    STATUS_DONE = 0,
    STATUS_NO = 1,      /* the answer is no */
    STATUS_USAGE = 2,   /* wrong usage or bad input */
    STATUS_DAMAGED = 3, /* the store is damaged, or is not a store */
    STATUS_FAILED = 4   /* anything else */
};

/* The descriptors that stand for standard input, output and error. */
struct console {
    int in;
    int out;
    int err;
};

/* `argv` is as main() gets it. A program named bough-dump or bough-fsck runs that command. */
enum status command_run(struct console console, size_t argc, const char *const *argv);

#endif
