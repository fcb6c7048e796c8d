/* Prints how two values differ as a unified diff, with the headers that Git writes and patch reads.
 *
 * A pipe or file gets the lines byte for byte, as patch needs them. A terminal gets them escaped.
 * Only texts that bough_diff_lines() takes are held in memory. */
#ifndef COMMAND_UNIFIED_H
#define COMMAND_UNIFIED_H

#include "value.h"

struct unified_side {
    const char *label;   /* the first part of its path, such as "a" */
    struct value *value; /* NULL if the key is absent */
};

struct unified_change {
    const char *bucket;
    bough_slice key;
    struct unified_side old;
    struct unified_side new;
};

/* Counts the changes that patch would not apply. */
struct unified_omissions {
    uint64_t binary;
    uint64_t pathless;
};

/* Fails if -u comes with an option that does not suit it, or -a without it. */
int unified_check_options(struct call *call);

/* For -u: prints all of the change, unless a value is binary and -a was not given. */
int unified_print(struct call *call, const struct unified_change *change,
                  struct unified_omissions *omissions);

/* Warns of them, unless the diff went to a terminal. */
void unified_warn(struct call *call, const struct unified_omissions *omissions);

/* Without -u: if the row above summed up a value, and both are texts, prints the lines that differ
 * as further rows, or only their number if they are many. */
int unified_preview(struct call *call, const struct unified_change *change);

#endif
